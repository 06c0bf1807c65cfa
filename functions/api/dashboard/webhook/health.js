// Whether anything is wrong with a webhook. Its own fields tell only of an outage that is still going on.

import { api } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { absoluteTime, atLeast, plural, relativeTime } from '../lib/format.js';
import { notice } from '../ui/parts.js';
import { count } from './counts.js';

/** @import { Child, Delivery, Tone, Webhook } from '../lib/types.js' */
/** @import { Count } from './counts.js' */

/**
 * @typedef {object} Checkup
 * @property {number} undelivered Events, in all that the log still holds.
 * @property {boolean} complete False when `undelivered` is a lower bound.
 * @property {string | null} oldest
 * @property {Count} [stats] What it was made from.
 * @property {'none' | 'retrying' | 'waiting' | 'settled'} latest How the newest deliveries are doing.
 */

const LATEST = new URLSearchParams({ per_page: '10' });

/**
 * @param {Webhook} webhook
 * @param {AbortSignal} signal
 * @param {Count} [previous]
 */
export function undeliveredStats({ id, created_at }, signal, previous) {
  return count(id, { since: created_at, undelivered_only: 'true' }, signal, previous);
}

/**
 * Two calls, one after the other.
 * @param {Webhook} webhook
 * @param {AbortSignal} signal
 * @param {Checkup} [previous] Given when polling, which must be cheap.
 * @returns {Promise<Checkup>}
 */
export async function checkUp(webhook, signal, previous) {
  // In this order, a delivery that fails for good between the calls is seen by at least one.
  const { data } = await api.deliveries(webhook.id, LATEST, signal);
  const stats = await undeliveredStats(webhook, signal, previous?.stats);
  const { undelivered, undelivered_complete: complete, oldest_undelivered_at: oldest } = stats;
  return { stats, undelivered, complete, oldest, latest: judge(data) };
}

/** @param {Delivery[]} deliveries */
function judge(deliveries) {
  if (deliveries.length === 0) return 'none';
  if (deliveries.some(({ status, attempts }) => status === 'pending' && attempts.length > 0)) return 'retrying';
  return deliveries.every(({ status }) => status === 'pending') ? 'waiting' : 'settled';
}

/**
 * @param {Webhook} webhook
 * @param {Checkup} [checkup]
 * @returns {[Tone, ...Child[]]}
 */
function verdict({ status, failing_since, disabled_reason }, checkup) {
  if (disabled_reason) return ['bad', 'Disabled automatically'];
  if (status === 'inactive') return ['neutral', 'Paused'];
  if (failing_since) return ['bad', 'Failing since ', relativeTime(failing_since)];
  if (!checkup) return ['neutral', 'Checking…'];
  if (checkup.latest === 'retrying') return ['warn', 'Retrying'];
  if (checkup.undelivered > 0) return ['warn', 'Needs recovery'];
  if (!checkup.complete) return ['neutral', 'Not fully checked'];
  if (checkup.latest === 'waiting') return ['neutral', 'Sending'];
  return checkup.latest === 'none' ? ['neutral', 'No recent deliveries'] : ['good', 'Healthy'];
}

/**
 * @param {Webhook} webhook
 * @param {Checkup} [checkup]
 */
export function healthLabel(webhook, checkup) {
  const [tone, ...words] = verdict(webhook, checkup);
  return h('span', { class: `dot ${tone}` }, h('span', {}, words));
}

/**
 * Such as "300 events undelivered since Mar 9", or null if none is known of.
 * @param {Checkup | undefined} checkup
 * @param {(iso: string) => Node} time
 */
export function undeliveredText(checkup, time) {
  if (!checkup?.oldest) return null;
  const { undelivered, complete, oldest } = checkup;
  return h('span', {}, atLeast(complete, plural(undelivered, 'event')), ' undelivered since ', time(oldest), !complete && ' or earlier');
}

/**
 * @param {Webhook} webhook
 * @param {Checkup | undefined} checkup
 * @param {Child} recoverButton
 */
export function healthNotices(webhook, checkup, recoverButton) {
  const undelivered = undeliveredText(checkup, absoluteTime);
  const outlook = `${checkup?.undelivered === 1 ? 'It' : 'They'} will not be retried.`;
  return [
    troubleNotice(webhook, checkup),
    undelivered && notice('warn', [h('strong', {}, undelivered, '. '), outlook], recoverButton),
  ];
}

/**
 * @param {Webhook} webhook
 * @param {Checkup} [checkup]
 */
function troubleNotice({ status, failing_since, disabled_reason }, checkup) {
  const nothingQueued = 'Nothing is sent or queued while a webhook is inactive. '
    + 'Once it is active again you can recover what it missed, except token.used.';
  if (disabled_reason) {
    return notice('bad', [h('strong', {}, 'Disabled automatically. '), disabled_reason.replace(/\.?$/, '. '), nothingQueued]);
  }
  if (status === 'inactive') return notice('neutral', nothingQueued);
  if (failing_since) {
    return notice('bad', [
      h('strong', {}, 'Failing since ', absoluteTime(failing_since), '. '),
      'A delivery failed again and again, and none has succeeded since. Open one to see why.',
    ]);
  }
  return checkup?.latest === 'retrying' && notice('warn', 'A recent delivery failed and is waiting to be retried. Open it to see why.');
}
