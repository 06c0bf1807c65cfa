// The workspace's tokens: which expire soon, and whether they are still in use.

import { api } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { firstMatches } from '../lib/paging.js';
import { links } from '../lib/routes.js';
import { downloadButton } from '../tokens/download.js';
import { apiQuery, isOpening, readView, tokenFilters } from '../tokens/filters.js';
import { tokenTable } from '../tokens/table.js';
import { emptyState, lacksEventsScope, pageHeader } from '../ui/parts.js';
import { filteredResults } from '../ui/results.js';
import { pager, unfinishedSearch } from '../ui/table.js';

/** @import { Page } from '../lib/types.js' */

const SUBTITLE = 'Which expire soon, and whether they are still in use.';
const BY_DATE = { hint: 'Soonest expiry first', clear: 'Show all tokens', first: 'First', next: 'Next', end: 'No more tokens' };

/** @type {Page} */
export async function tokensPage({ session, query, signal }) {
  if (!session.canReadEvents) {
    return h('div', { class: 'stack' }, pageHeader('Tokens', SUBTITLE), lacksEventsScope('tokens cannot be shown'));
  }
  let view = readView(query);
  const results = filteredResults(signal, tokenList);
  const filters = tokenFilters(view, (chosen) => {
    if (chosen.toString() !== view.toString()) history.pushState(null, '', links.tokens(chosen));
    view = chosen;
    results.show(view);
  });
  const [{ service }] = await Promise.all([api.settings(signal), results.show(view)]);
  return h('div', { class: 'stack' },
    pageHeader('Tokens', SUBTITLE,
      h('a', { class: 'button', href: links.workspace }, 'Warning settings'),
      downloadButton(() => apiQuery(view), signal)),
    filters,
    results.element,
    h('p', { class: 'hint' }, service.track_token_use
      ? 'Last use comes from token.used events, and may be an hour behind. If none are published, every token looks unused.'
      : 'This service does not record uses, so a token that looks unused may be in use.'));
}

/**
 * It is not polled: a filter that few tokens match is costly to read, and dates change slowly.
 * @param {URLSearchParams} view
 * @param {AbortSignal} signal
 */
async function tokenList(view, signal) {
  const [request, cursor, search] = [apiQuery(view), view.get('cursor'), view.get('search')];
  if (cursor) request.set('cursor', cursor);
  const { data, meta: { next_cursor } } = await firstMatches(request, (next) => api.tokens(next, signal));
  // A whole id is found at once, however far down the list it is.
  if (search && !cursor && next_cursor && !data.some(({ id }) => id === search)) {
    data.unshift(...(await api.tokens(new URLSearchParams([...request, ['id', search]]), signal)).data);
  }
  return [h('div', { class: 'card tokens' },
    data.length > 0 ? tokenTable(data) : unfinishedSearch(view, next_cursor, BY_DATE) ?? nothingFound(view),
    pager(view, next_cursor, links.tokens, BY_DATE))];
}

/** @param {URLSearchParams} view */
function nothingFound(view) {
  if (isOpening(view)) return emptyState('check', h('h2', {}, 'Nothing expires soon'), 'No active token expires in the next 30 days.');
  return view.size > 0
    ? emptyState('search', h('h2', {}, 'No matching tokens'), 'Try another name or other filters.')
    : emptyState('key', h('h2', {}, 'No tokens yet'), 'A token appears here once it is created, used or imported.');
}
