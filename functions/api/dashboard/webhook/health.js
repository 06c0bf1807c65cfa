// A webhook's health. The verdict is the API's; this only shows it.

import { api } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { absoluteTime, atLeast, plural } from '../lib/format.js';
import { confirmDialog } from '../ui/dialog.js';
import { notice, toast } from '../ui/parts.js';

/** @import { Child, Health, Tone, Webhook } from '../lib/types.js' */

/** @type {Partial<Record<Health['state'], Tone>>} */
const TONES = { disabled: 'bad', failing: 'bad', retrying: 'warn', needs_recovery: 'warn', healthy: 'good' };
const sinceFormat = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', hour: 'numeric', minute: '2-digit' });

/** @param {string} iso */
const since = (iso) => [' since ', h('time', { datetime: iso, title: iso }, sinceFormat.format(new Date(iso)))];

/**
 * @param {Webhook} webhook
 * @param {Health} [health]
 */
export function healthLabel({ failing_since }, health) {
  const start = health?.state === 'failing' && failing_since && since(failing_since);
  return h('span', { class: `dot ${(health && TONES[health.state]) ?? 'neutral'}` }, h('span', {}, health?.label ?? 'Checking…', start));
}

/**
 * Such as "300 events undelivered since Mar 9, 8:15 AM.", or null if nothing needs recovering.
 * @param {Health} [health]
 */
export function owedText(health) {
  if (!health || health.missed + health.undelivered === 0) return null;
  const { missed, oldest_missed_at, undelivered, oldest_undelivered_at, complete } = health;
  return h('span', {},
    oldest_missed_at && [atLeast(complete, plural(missed, 'event')), ' missed while paused', ...since(oldest_missed_at), '. '],
    oldest_undelivered_at && [
      atLeast(complete, plural(undelivered, 'event')), ' undelivered', ...since(oldest_undelivered_at), complete ? '. ' : ' or earlier. ',
    ]);
}

/**
 * @param {Webhook} webhook
 * @param {Health | undefined} health
 * @param {{owed: Child, retrying: Child}} actions What can be done about each.
 */
export function healthNotices(webhook, health, actions) {
  const owed = owedText(health);
  const outlook = `${health && health.missed + health.undelivered === 1 ? 'It is' : 'They are'} sent only by a recovery.`;
  return [
    troubleNotice(webhook, health, actions.retrying),
    owed && notice('warn', [h('strong', {}, owed), outlook], actions.owed),
    ...(health?.warnings ?? []).map((warning) => notice('warn', warning)),
  ];
}

/** @param {Health} [health] */
export function lastErrorText(health) {
  return health?.last_error && h('span', {}, 'The latest attempt failed: ', h('bdi', {}, health.last_error.message), ' ');
}

/**
 * @param {Webhook} webhook
 * @param {Health | undefined} health
 * @param {Child} retryButton
 */
function troubleNotice({ failing_since, disabled_reason }, health, retryButton) {
  const nothingQueued = 'Nothing is sent or queued while a webhook is inactive. '
    + 'Once it is active again you can recover what it missed, except token.used.';
  const retry = Boolean(health?.retrying) && retryButton;
  switch (health?.state) {
    case 'disabled':
      return notice('bad', [h('strong', {}, 'Disabled automatically. '), disabled_reason?.replace(/\.?$/, '. '), nothingQueued]);
    case 'paused':
      return notice('neutral', nothingQueued);
    case 'failing':
      return notice('bad', [
        failing_since && h('strong', {}, 'Failing since ', absoluteTime(failing_since), '. '),
        'A delivery failed again and again, and none has succeeded since. ',
        lastErrorText(health),
      ], retry);
    case 'retrying': {
      const waiting = health.retrying > 1
        ? `${atLeast(health.complete, health.retrying.toLocaleString('en'))} deliveries failed and are`
        : 'A delivery failed and is';
      return notice('warn', [`${waiting} waiting to be retried. `, lastErrorText(health)], retry);
    }
    default:
      return null;
  }
}

/**
 * @param {Webhook} webhook
 * @param {Health} health What the user saw. Whatever is lost after that is not dismissed.
 * @param {AbortSignal} signal
 * @param {(webhook: Webhook) => void} changed
 */
export function confirmDismiss({ id }, health, signal, changed) {
  confirmDialog({
    title: 'Dismiss these events?',
    signal,
    content: [
      h('p', {}, h('strong', {}, owedText(health))),
      h('p', {}, 'They stop counting against this webhook’s health, and are not sent. You can still recover them, or undo this under Configuration.'),
      health.retrying > 0 && notice('warn', 'The deliveries that are being retried now will not be counted either, if they fail for good.'),
    ],
    confirm: 'Dismiss',
    action: () => api.updateWebhook(id, { acknowledged_until: health.checked_at }),
    done: (webhook) => {
      changed(webhook);
      toast('Dismissed');
    },
  });
}
