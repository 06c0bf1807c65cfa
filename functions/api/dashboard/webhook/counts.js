// A webhook's health and statistics, kept fresh at a bounded cost: a full count can take thousands of reads.

import { api } from '../lib/api.js';

/** @import { Health, Stats, Webhook } from '../lib/types.js' */

/**
 * @typedef {object} Checkup
 * @property {Health} health
 * @property {string} version Of the webhook, when it was checked.
 * @property {string} [glimpse] What the latest brief look saw, if that was not everything.
 */

/**
 * Changes whenever a verdict on the webhook is out of date at once.
 * @param {Webhook} webhook
 */
export function versionOf({ updated_at, status, failing_since }) {
  return [updated_at, status, failing_since].join();
}

/**
 * The verdict, unless the webhook has changed since. Its time is left out, so that a new look alone redraws nothing.
 * @param {Webhook} webhook
 * @param {Checkup} [checkup]
 * @returns {Health | undefined}
 */
export function currentHealth(webhook, checkup) {
  return checkup?.version === versionOf(webhook) ? { ...checkup.health, checked_at: '' } : undefined;
}

/**
 * Looks in full, as only something that the user did should.
 * @param {Webhook} webhook
 * @param {AbortSignal} signal
 * @returns {Promise<Checkup>}
 */
export async function checkInFull(webhook, signal) {
  return { health: await api.health(webhook.id, false, signal), version: versionOf(webhook) };
}

/**
 * Looks briefly, and in full only the first time that this gives no verdict.
 * @param {Webhook} webhook
 * @param {AbortSignal} signal
 * @param {Checkup} [previous]
 * @returns {Promise<Checkup>}
 */
export async function checkBriefly(webhook, signal, previous) {
  const [health, version] = [await api.health(webhook.id, true, signal), versionOf(webhook)];
  if (health.complete) return { health, version };
  if (health.state === 'unchecked' && previous?.health.state !== 'unchecked') return checkInFull(webhook, signal);
  const glimpse = [health.missed, health.oldest_missed_at, health.undelivered, health.oldest_undelivered_at].join();
  // Larger counts from before stand for as long as nothing is seen to move.
  const isStill = previous?.version === version && (previous.glimpse ?? glimpse) === glimpse
    && health.state === 'needs_recovery' && previous.health.state === health.state;
  return { health: isStill ? { ...previous.health, warnings: health.warnings } : health, version, glimpse };
}

/**
 * Counts in full the first time. Later it counts briefly, and takes what that did not reach from before.
 * @param {string} webhookId
 * @param {string} since
 * @param {AbortSignal} signal
 * @param {Stats} [previous] Of an equally long period.
 * @returns {Promise<Stats>}
 */
export async function count(webhookId, since, signal, previous) {
  if (!previous) return api.stats(webhookId, { since }, signal);
  const brief = await api.stats(webhookId, { since, brief: 'true' }, signal);
  if (brief.complete) return brief;
  const before = new Map(previous.buckets.map((bucket) => [bucket.start, bucket]));
  const buckets = brief.buckets.map(({ start, deliveries, undelivered }) => ({
    start,
    deliveries: Math.max(deliveries, before.get(start)?.deliveries ?? 0),
    undelivered: Math.max(undelivered, brief.undelivered_complete ? 0 : before.get(start)?.undelivered ?? 0),
  }));
  /** @param {'deliveries' | 'undelivered'} name */
  const total = (name) => buckets.reduce((sum, bucket) => sum + bucket[name], 0);
  const reached = brief.buckets.find(({ deliveries }) => deliveries > 0)?.start ?? since;
  const leavesNoGap = Date.parse(reached) + brief.bucket_seconds * 1000 <= Date.parse(previous.until);
  const complete = previous.complete && leavesNoGap;
  return {
    ...brief,
    buckets,
    deliveries: total('deliveries'),
    undelivered: total('undelivered'),
    complete,
    undelivered_complete: brief.undelivered_complete || complete,
  };
}
