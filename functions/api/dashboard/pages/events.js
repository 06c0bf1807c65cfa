// The workspace's event history, with one search box for a token or an event.

import { eventTable, timelineTable } from '../history/entries.js';
import { HISTORY_FILTERS, historyFilters } from '../history/filters.js';
import { canBeEventId, logSearches } from '../history/logs.js';
import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { firstMatches, pick } from '../lib/paging.js';
import { poll, REFRESH_MS } from '../lib/poll.js';
import { links } from '../lib/routes.js';
import { tokenCard, tokenTable } from '../tokens/table.js';
import { emptyState, lacksEventsScope, notice, pageHeader, refreshWarning } from '../ui/parts.js';
import { filteredResults } from '../ui/results.js';
import { searchBox } from '../ui/search.js';
import { pager, unfinishedSearch } from '../ui/table.js';

/** @import { Child, EventEntry, Listing, Page, Token } from '../lib/types.js' */

const HISTORY_REFRESH_MS = 2 * REFRESH_MS;

/** @type {Page} */
export async function eventsPage({ session, query: routeQuery, signal }) {
  const query = pick(routeQuery, ['q', ...HISTORY_FILTERS, 'cursor']);
  const id = query.get('q');
  const content = session.canReadEvents ? await filteredHistory(query, signal) : [
    lacksEventsScope('the event history cannot be shown'),
    id
      ? logSearches(await api.webhooks(signal), id, 'Your key can still search what was sent to each webhook.')
      : h('p', { class: 'muted' }, 'A search above still leads to what each webhook was sent.'),
  ];
  return h('div', { class: 'stack' },
    pageHeader('Events', 'What happened to your tokens, and which webhooks heard of it.'),
    searchBox('Name, token or event ID', id, search),
    content);
}

/** @param {string} text */
function search(text) {
  const target = text ? links.search(text) : links.events();
  // The same search again changes no address, and still has to look afresh.
  if (target === location.hash) dispatchEvent(new HashChangeEvent('hashchange'));
  else location.assign(target);
}

/**
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 */
async function filteredHistory(query, signal) {
  const results = filteredResults(signal, entries);
  const [types] = await Promise.all([api.eventTypes(signal), results.show(query)]);
  const filters = historyFilters(query, types, (chosen) => {
    const next = new URLSearchParams([...pick(query, ['q']), ...chosen]);
    history.pushState(null, '', links.events(next));
    results.show(next);
  });
  return [filters, results.element];
}

/**
 * The newest events, or those of the token whose id was searched for.
 * @param {URLSearchParams} query
 * @param {AbortSignal} signal
 * @returns {Promise<Child[]>}
 */
async function entries(query, signal) {
  const id = query.get('q') ?? '';
  const request = pick(new URLSearchParams([...query, ['token_id', id]]), ['token_id', ...HISTORY_FILTERS, 'cursor']);
  const fetchEntries = (wanted = request) => firstMatches(wanted, (next) => api.newestEvents(next, signal));
  const [page, token, event] = await Promise.all([
    fetchEntries(),
    id ? api.token(id, signal) : null,
    canBeEventId(id) ? api.event(id, signal) : null,
  ]);
  if (id && !token) {
    // A webhook's own events have a timeline too, and no token.
    const timeline = request.size > 1 ? await fetchEntries(pick(request, ['token_id'])) : page;
    if (timeline.data.length === 0 && !timeline.meta.next_cursor) return event ? moveTo(links.event(id)) : byName(id, signal);
  }

  const results = h('div', { class: 'stack' });
  const draw = redrawOnChange(results, (/** @type {{page: Listing<EventEntry>, token: Token | null}} */ found) =>
    [found.token && tokenCard(found.token), entryCard(query, found.page)]);
  const refresh = async () => {
    draw({ page: await fetchEntries(), token: token && await api.token(id, signal) });
    return HISTORY_REFRESH_MS;
  };
  const warning = refreshWarning();
  draw({ page, token });
  poll(signal, HISTORY_REFRESH_MS, refresh, warning.report);
  const elsewhere = 'token.used and test events are not kept here. Each webhook’s delivery log has them.';
  return [
    event && notice('info', 'An event has this ID too.', h('a', { class: 'button small', href: links.event(id) }, 'Show the event')),
    warning.element,
    results,
    (token && page.data.length === 0 && logSearches(await api.webhooks(signal), id, elsewhere)) || h('p', { class: 'hint' }, elsewhere),
  ];
}

/** @param {string} href The page that takes over. */
function moveTo(href) {
  location.replace(href);
  return [];
}

/**
 * @param {URLSearchParams} query
 * @param {Listing<EventEntry>} page
 */
function entryCard(query, { data, meta: { next_cursor } }) {
  const table = query.has('q') ? timelineTable : eventTable;
  return h('div', { class: 'card events' },
    data.length > 0 ? table(data) : unfinishedSearch(query, next_cursor) ?? noEntries(query),
    pager(query, next_cursor, links.events));
}

/** @param {URLSearchParams} query */
function noEntries(query) {
  if (HISTORY_FILTERS.some((name) => query.has(name))) {
    return emptyState('search', h('h2', {}, 'No matching events'), 'Try another type or a wider range of time.');
  }
  return query.has('q')
    ? emptyState('activity', h('h2', {}, 'No events for this token'), 'It was imported or used, or its events are older than the history.')
    : emptyState('activity', h('h2', {}, 'No events yet'), 'When a token is created, rotated or revoked, or nears its expiry, it appears here.');
}

/**
 * The tokens that a text names, when it is nobody's id. The only one of exactly that name takes over.
 * @param {string} text
 * @param {AbortSignal} signal
 */
async function byName(text, signal) {
  const wanted = new URLSearchParams({ search: text });
  const { data, meta: { next_cursor } } = await firstMatches(wanted, (next) => api.tokens(next, signal));
  if (data.length === 1 && !next_cursor && data[0].name?.toLowerCase() === text.toLowerCase()) return moveTo(links.search(data[0].id));
  return [
    data.length > 0
      ? h('section', { class: 'card tokens' }, h('div', { class: 'card-head' }, h('h2', {}, 'Matching tokens')), tokenTable(data))
      : h('div', { class: 'card' }, emptyState('search', h('h2', {}, 'No token or event has this ID in the history'),
        `No token ${next_cursor ? 'searched so far ' : ''}has it in its name either. A new event can take 15 seconds to appear.`)),
    next_cursor && notice('info', 'There are more tokens to search.', h('a', { class: 'button small', href: links.tokens(wanted) }, 'Go on in Tokens')),
    logSearches(await api.webhooks(signal), text, 'token.used, tests, and events from before the history began are only in the delivery logs.'),
  ];
}
