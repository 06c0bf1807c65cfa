// A webhook's delivery log. Filters and the page cursor live in the URL, so any view can be shared.

import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { duration, endOfMinute, plural, relativeTime, startOfMinute, toLocalInput } from '../lib/format.js';
import { firstMatches, pick } from '../lib/paging.js';
import { links } from '../lib/routes.js';
import { field, select } from '../ui/form.js';
import { emptyState, notice, skeleton } from '../ui/parts.js';
import { idCell, linkTable, pager, unfinishedSearch } from '../ui/table.js';
import { arrivedLaterBadge, attemptSummary, DELIVERY_STATUS, deliveryBadge, originBadges } from './labels.js';

/** @import { Delivery, EventType, Listing } from '../lib/types.js' */

const FILTERS = ['status', 'event', 'token_id', 'event_id', 'since', 'until'];

/**
 * @param {string} webhookId
 * @param {URLSearchParams} routeQuery
 * @param {EventType[]} types
 * @param {AbortSignal} signal
 */
export function deliveryLog(webhookId, routeQuery, types, signal) {
  let query = pick(routeQuery, [...FILTERS, 'cursor']);
  let latestRequest = 0;
  const results = h('div', {}, skeleton());
  const draw = redrawOnChange(results, (/** @type {{view: string, page?: Listing<Delivery>, problem?: string}} */ { page, problem }) =>
    page ? drawPage(webhookId, query, page) : h('div', { class: 'card-body', role: 'alert' }, notice('bad', problem)));
  /** @type {string | undefined} */
  let loadedView;

  /** @type {Map<string, string>} The delivery by which each event is known to have arrived. */
  const arrivals = new Map();

  /**
   * A brief page does not say which failures have arrived since, so that is filled in from all that has been seen.
   * @param {Listing<Delivery>} page
   */
  function noteArrivals({ data }) {
    for (const { id, event_id, status, recovered_by } of data) {
      if (status === 'succeeded' || recovered_by) arrivals.set(event_id, recovered_by ?? id);
    }
    for (const failure of data.filter(({ status }) => status === 'failed' || status === 'cancelled')) {
      failure.recovered_by = arrivals.get(failure.event_id) ?? null;
    }
  }

  /** A failure replaces the rows only when they belong to other filters; otherwise it is the caller's to report. */
  async function refresh(inFull = false) {
    const request = ++latestRequest;
    const view = query.toString();
    try {
      const asked = new URLSearchParams([...query, ['brief', String(!inFull && view === loadedView)]]);
      const page = await firstMatches(asked, (next) => api.deliveries(webhookId, next, signal));
      noteArrivals(page);
      if (request !== latestRequest) return;
      loadedView = view;
      draw({ view, page });
    } catch (error) {
      if (request !== latestRequest) return;
      if (view === loadedView) throw error;
      loadedView = undefined;
      draw({ view, problem: /** @type {Error} */ (error).message });
    }
  }

  const filters = filterBar(query, types, (chosen) => {
    if (chosen.toString() === query.toString()) return;
    query = chosen;
    loadedView = undefined;
    // Unlike following a link, this leaves the focus in the filter being changed.
    history.pushState(null, '', links.log(webhookId, query));
    refresh();
  });
  return { element: h('div', { class: 'card log' }, filters, results), refresh };
}

/**
 * @param {URLSearchParams} query
 * @param {EventType[]} types
 * @param {(query: URLSearchParams) => void} changed
 */
function filterBar(query, types, changed) {
  /** @type {[string, string][]} */
  const statuses = Object.entries(DELIVERY_STATUS).map(([value, { text }]) => [value, text]);
  const status = select([['', 'Any status'], ...statuses], query.get('status'));
  const event = select([['', 'Any event']]);
  for (const name of new Set([...types.map((type) => type.name), ...query.getAll('event')])) {
    event.add(new Option(name, name, false, name === query.get('event')));
  }
  const tokenId = h('input', { value: query.get('token_id'), placeholder: 'tok_…', spellcheck: 'false' });
  const eventId = h('input', { value: query.get('event_id'), placeholder: 'evt_…', spellcheck: 'false' });
  const [since, until] = ['since', 'until'].map((name) =>
    h('input', { type: 'datetime-local', value: toLocalInput(Date.parse(query.get(name) ?? '')) }));

  const onchange = () => changed(pick(new URLSearchParams({
    status: status.value,
    event: event.value,
    token_id: tokenId.value.trim(),
    event_id: eventId.value.trim(),
    since: startOfMinute(since.value) ?? '',
    until: endOfMinute(until.value) ?? '',
  }), FILTERS));
  return h('div', { class: 'filters', role: 'search', 'aria-label': 'Filter deliveries', onchange },
    field({ name: 'status', label: 'Status' }, status),
    field({ name: 'event', label: 'Event' }, event),
    field({ name: 'token_id', label: 'Token ID' }, tokenId),
    field({ name: 'event_id', label: 'Event ID' }, eventId),
    field({ name: 'since', label: 'From' }, since),
    field({ name: 'until', label: 'To' }, until));
}

/**
 * @param {string} webhookId
 * @param {URLSearchParams} query
 * @param {Listing<Delivery>} page
 */
function drawPage(webhookId, query, { data: deliveries, meta: { next_cursor } }) {
  const columns = ['Event', 'Token', 'Status', 'Last response', 'Attempts', 'Created'];
  return [
    deliveries.length > 0 ? linkTable('Deliveries', columns, deliveries.map(cells)) : nothingFound(query, next_cursor),
    pager(query, next_cursor, (target) => links.log(webhookId, target)),
  ];
}

/**
 * @param {URLSearchParams} query
 * @param {string | null} nextCursor
 */
function nothingFound(query, nextCursor) {
  return unfinishedSearch(query, nextCursor) ?? (query.size > 0
    ? emptyState('search', h('h2', {}, 'No matching deliveries'), 'Try other filters or a wider range of time.')
    : emptyState('list', h('h2', {}, 'No deliveries yet'),
      'Events appear here as they are sent. A test event is the quickest way to try your endpoint.'));
}

/** @param {Delivery} delivery */
function cells(delivery) {
  const attempt = delivery.attempts.at(-1);
  return [
    h('div', { class: 'row tight' },
      h('a', { class: 'row-link', id: delivery.id, href: links.delivery(delivery) }, h('code', {}, delivery.event)),
      originBadges(delivery)),
    idCell(delivery.token_id),
    h('div', { class: 'row tight' }, deliveryBadge(delivery), arrivedLaterBadge(delivery)),
    attempt ? [attemptSummary(attempt), ' ', h('span', { class: 'muted whole' }, `· ${duration(attempt.duration_ms)}`)] : '–',
    h('span', { class: 'muted' },
      h('span', { class: 'whole' }, plural(delivery.attempts.length, 'attempt')),
      attempt && delivery.next_attempt_at && [', next ', relativeTime(delivery.next_attempt_at, 'now')]),
    h('span', { class: 'muted' }, relativeTime(delivery.created_at)),
  ];
}
