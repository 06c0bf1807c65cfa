// One dialog that counts what a webhook missed, sends it, and follows that to the end.

import { wholeNumber } from '../form/input.js';
import { api, ApiError } from '../lib/api.js';
import { fill, h } from '../lib/dom.js';
import { atLeast, endOfMinute, plural, startOfMinute, toLocalInput } from '../lib/format.js';
import { openDialog } from '../ui/dialog.js';
import { checkbox, field, form, submitButton } from '../ui/form.js';
import { button, lacksEventsScope, notice } from '../ui/parts.js';
import { lastErrorText } from './health.js';
import { TOKEN_USED } from './labels.js';
import { recoveryProgress } from './recovery-progress.js';

/** @import { EventType, Health, RecoveryRequest, Stats, Visit, Webhook } from '../lib/types.js' */

const USUAL_RANGE_MS = 24 * 3_600_000;
const TYPING_MS = 300;

/**
 * @param {{visit: Visit, webhook: Webhook, types: EventType[], purpose?: 'resumed' | 'retry'}} options
 *   `purpose` says that the user has just reactivated it, or wants its waiting retries made now.
 * @param {() => void} finished Called when the dialog closes after sending.
 */
export async function openRecoverDialog({ visit: { session, signal }, webhook, types, purpose }, finished) {
  const [stats, health] = await Promise.all([
    api.stats(webhook.id, { since: webhook.created_at, undelivered_only: 'true' }, signal),
    api.health(webhook.id, true, signal),
  ]);
  const closed = new AbortController();
  const wantsMissing = stats.missed > 0 || !stats.missed_complete || purpose === 'resumed' || webhook.status === 'inactive';
  const missing = h('input', { checked: session.canReadEvents && wantsMissing, disabled: !session.canReadEvents });
  const pending = h('input', { checked: purpose === 'retry' });
  const rate = h('input', { inputmode: 'numeric', placeholder: 'Automatic' });
  const since = h('input', { type: 'datetime-local', required: true });
  const until = h('input', { type: 'datetime-local', value: toLocalInput(Date.parse(stats.until)) });
  const typeChoice = eventTypeChoice(webhook, types);
  const counted = h('div', { role: 'status', class: 'count stack tight' });
  const send = submitButton('Send');

  /**
   * The suggestion is kept to the millisecond until it is edited: the rest of its minute may be from before the webhook existed.
   * @type {string | undefined}
   */
  let suggested;
  const suggest = () => {
    const start = oldestGap(webhook, stats, health, { missing: missing.checked, pending: pending.checked });
    suggested = new Date(start).toISOString();
    since.value = toLocalInput(start);
  };
  suggest();
  since.addEventListener('input', () => (suggested = undefined));
  for (const box of [missing, pending]) box.addEventListener('input', () => suggested && suggest());

  /** @returns {RecoveryRequest} */
  const request = () => {
    const start = suggested ?? startOfMinute(since.value);
    if (!start || until.validity.badInput) throw new ApiError('Enter both a date and a time.');
    return {
      since: start,
      until: endOfMinute(until.value),
      events: typeChoice.read(),
      missing: missing.checked,
      pending: pending.checked,
      rate: wholeNumber('rate', rate) ?? undefined,
    };
  };

  let counting = new AbortController();
  let expected = { count: 0, complete: false };
  const count = async () => {
    counting.abort();
    counting = new AbortController();
    const current = AbortSignal.any([counting.signal, closed.signal]);
    send.disabled = true;
    fill(send, 'Send');
    fill(counted, notice('neutral', 'Counting…'));
    await new Promise((resolve) => setTimeout(resolve, TYPING_MS));
    try {
      expected = await api.countRecovery(webhook.id, request(), current);
      fill(counted, countNotice(expected, webhook), !pending.checked && leftOutNotice(expected, stats));
      send.disabled = webhook.status === 'inactive' || (expected.complete && expected.count === 0);
      if (expected.complete && expected.count > 0) fill(send, `Send ${plural(expected.count, 'event')}`);
    } catch (error) {
      if (!current.aborted) fill(counted, notice('bad', /** @type {Error} */ (error).message, button('Count again', count, { class: 'button small' })));
    }
  };

  const dialog = openDialog({ title: 'Recover events', signal }, (close) => {
    const start = async () => {
      const recovery = await api.recover(webhook.id, request());
      const done = button('Close', close, { class: 'button primary' });
      choices.replaceWith(recoveryProgress(webhook, recovery, expected, closed.signal), h('div', { class: 'row end' }, done));
      done.focus();
      if (dialog.open) dialog.addEventListener('close', () => signal.aborted || finished());
      else finished();
    };
    const choices = form(start, [
      h('p', { class: 'muted' }, 'Each event whose deliveries all failed or were cancelled is sent once more. One that has arrived is not.'),
      failingNotice(health),
      h('div', { class: 'pair' },
        field({ name: 'since', label: 'From', hint: webhook.acknowledged_until ? 'In your local time. What you dismissed is not left out.' : 'In your local time.' }, since),
        field({ name: 'until', label: 'To', hint: 'This minute is included. If empty, up to the present.' }, until)),
      checkbox(missing, 'Include what it missed while paused',
        `Every event in the range that it now subscribes to and was never sent, except ${TOKEN_USED}.`),
      !session.canReadEvents && lacksEventsScope('what was missed while paused cannot be included'),
      checkbox(pending, 'Make waiting retries now', 'Each delivery in the range that is still pending has its next attempt at once.'),
      typeChoice.element,
      field({ name: 'rate', label: 'Events a second', hint: 'Up to 1,000. If empty, it starts at ten and speeds up while the endpoint keeps up.' }, rate),
      counted,
    ], [button('Cancel', close), send]);
    choices.addEventListener('input', count);
    return choices;
  });
  dialog.addEventListener('close', () => closed.abort());
  count();
}

/**
 * Where the range must start to take in all that is owed of the chosen kinds.
 * @param {Webhook} webhook
 * @param {Stats} stats
 * @param {Health} health
 * @param {{missing: boolean, pending: boolean}} chosen
 */
function oldestGap({ created_at }, stats, health, { missing, pending }) {
  const created = Date.parse(created_at);
  const isUnsure = !stats.undelivered_complete || (missing && !stats.missed_complete) || (pending && !health.complete);
  if (isUnsure) return created;
  const gaps = [stats.oldest_undelivered_at, missing && stats.oldest_missed_at, pending && health.oldest_retrying_at];
  const starts = gaps.flatMap((gap) => (gap ? [Date.parse(gap)] : []));
  return Math.max(created, starts.length > 0 ? Math.min(...starts) : Date.parse(stats.until) - USUAL_RANGE_MS);
}

/** @param {Health} health */
function failingNotice(health) {
  return (health.state === 'failing' || health.last_error) && notice('warn', [
    h('strong', {}, 'No success since the last failure. '),
    lastErrorText(health),
    'If the endpoint is still failing, so will these. A test event shows whether it works.',
  ]);
}

/**
 * @param {{count: number, complete: boolean}} counted
 * @param {Stats} stats
 */
function leftOutNotice({ count, complete }, { missed, undelivered }) {
  const left = missed + undelivered - count;
  return complete && left > 0 && notice('warn', [
    h('strong', {}, `This leaves ${plural(left, 'event')} unsent: `),
    'outside what is chosen here, or no longer matched by the webhook’s events or filter.',
  ]);
}

/**
 * @param {Webhook} webhook
 * @param {EventType[]} types
 */
function eventTypeChoice({ events }, types) {
  const names = events.includes('*') ? types.map(({ name }) => name) : events;
  const boxes = names.map((value) => h('input', { type: 'checkbox', value, checked: true }));
  const element = h('fieldset', { class: 'field' },
    h('legend', {}, 'Event types'),
    h('div', { class: 'type-choice' }, boxes.map((box) => h('label', {}, box, h('code', {}, box.value)))));
  const read = () => {
    const chosen = boxes.filter((box) => box.checked).map((box) => box.value);
    if (chosen.length === 0) throw new ApiError('Choose at least one event type.');
    // Naming none also takes in types that the webhook has since dropped, or that are not listed.
    return chosen.length < boxes.length ? chosen : undefined;
  };
  return { element, read };
}

/**
 * @param {{count: number, complete: boolean}} counted
 * @param {Webhook} webhook
 */
function countNotice({ count, complete }, { status }) {
  if (complete && count === 0) return notice('neutral', 'Nothing in this range needs sending.');
  const events = h('strong', {}, atLeast(complete, plural(count, 'event')));
  if (status === 'inactive') return notice('warn', [events, ' can be sent once the webhook is active. Switch it on first.']);
  return notice('info', [events, ' will be sent.', !complete && ' Counting stopped at its limit; sending does not.']);
}
