// Every token that the filters select, as a file for a spreadsheet.

import { api, ApiError } from '../lib/api.js';
import { saveCsv } from '../lib/csv.js';
import { fill, h } from '../lib/dom.js';
import { plural, toLocalInput } from '../lib/format.js';
import { icon } from '../ui/icons.js';
import { button, toast } from '../ui/parts.js';

/** @import { Token } from '../lib/types.js' */

/** @type {(keyof Token)[]} */
const COLUMNS = ['id', 'name', 'state', 'created_at', 'expires_at', 'revoked_at', 'last_used_at', 'next_event', 'next_event_at'];
const LABEL = 'Download CSV';
// At most 300 of the workspace's 1,000 calls a minute.
const BETWEEN_PAGES_MS = 200;
const WHEN_LIMITED_MS = 5000;

/**
 * @param {() => URLSearchParams} currentQuery
 * @param {AbortSignal} signal
 */
export function downloadButton(currentQuery, signal) {
  const label = h('span', {}, LABEL);
  const download = async () => {
    try {
      const tokens = await allTokens(currentQuery(), signal, (count) => fill(label, `Reading: ${plural(count, 'token')}`));
      const [today] = toLocalInput(Date.now()).split('T');
      saveCsv(`tokens-${today}.csv`, [COLUMNS, ...tokens.map((token) => COLUMNS.map((column) => token[column]))]);
      toast(`Downloaded ${plural(tokens.length, 'token')}`);
    } catch (error) {
      throw signal.aborted ? new ApiError('The download stopped, because you left the page.') : error;
    } finally {
      fill(label, LABEL);
    }
  };
  return button([icon('download'), label], download);
}

/**
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 * @param {(count: number) => void} progress
 */
async function allTokens(query, signal, progress) {
  const request = new URLSearchParams([...query, ['per_page', '100']]);
  // By id, since a token whose date changes meanwhile is met again further on.
  /** @type {Map<string, Token>} */
  const found = new Map();
  for (;;) {
    const page = await api.tokens(request, signal).catch((error) => (error.status === 429 ? null : Promise.reject(error)));
    if (page) {
      page.data.forEach((token) => found.set(token.id, token));
      if (!page.meta.next_cursor) return [...found.values()];
      request.set('cursor', page.meta.next_cursor);
      progress(found.size);
    }
    await new Promise((resolve) => setTimeout(resolve, page ? BETWEEN_PAGES_MS : WHEN_LIMITED_MS));
  }
}
