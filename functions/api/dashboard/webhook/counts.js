// A webhook's statistics, kept fresh at a bounded cost: a full count can take thousands of reads.

import { api } from '../lib/api.js';

/** @import { Stats } from '../lib/types.js' */
/** @typedef {Stats & {briefly?: Stats}} Count With the latest brief count, if that was not enough. */

/**
 * Counts in full the first time. Later it asks for a brief count, and counts in full again only if that is
 * incomplete and tells another story.
 * @param {string} webhookId
 * @param {Record<string, string>} query
 * @param {AbortSignal} signal
 * @param {Count} [previous]
 * @returns {Promise<Count>}
 */
export async function count(webhookId, query, signal, previous) {
  if (!previous) return api.stats(webhookId, query, signal);
  const briefly = await api.stats(webhookId, { ...query, brief: 'true' }, signal);
  if (briefly.complete) return briefly;
  const before = previous.briefly ?? previous;
  if ((before.undelivered > 0) !== (briefly.undelivered > 0)) return { ...await api.stats(webhookId, query, signal), briefly };
  const hasGrown = before !== previous && briefly.oldest_undelivered_at !== before.oldest_undelivered_at;
  return { ...previous, briefly, ...(hasGrown && { complete: false, undelivered_complete: false }) };
}
