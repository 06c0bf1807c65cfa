// Narrowing the history by type and date.

import { h } from '../lib/dom.js';
import { endOfMinute, startOfMinute, toLocalInput } from '../lib/format.js';
import { pick } from '../lib/paging.js';
import { field, select } from '../ui/form.js';

/** @import { EventType } from '../lib/types.js' */

export const HISTORY_FILTERS = ['event', 'since', 'until'];

/**
 * @param {URLSearchParams} query
 * @param {EventType[]} types
 * @param {(filters: URLSearchParams) => void} changed
 */
export function historyFilters(query, types, changed) {
  const kept = types.map(({ name }) => name).filter((name) => name !== 'token.used');
  /** @type {[string, string][]} */
  const names = [...new Set([...kept, ...query.getAll('event')])].map((name) => [name, name]);
  const event = select([['', 'Any type'], ...names], query.get('event'));
  const [since, until] = ['since', 'until'].map((name) =>
    h('input', { type: 'datetime-local', value: toLocalInput(Date.parse(query.get(name) ?? '')) }));
  const onchange = () => changed(pick(new URLSearchParams({
    event: event.value,
    since: startOfMinute(since.value) ?? '',
    until: endOfMinute(until.value) ?? '',
  }), HISTORY_FILTERS));
  return h('div', { class: 'filter-row dated', role: 'group', 'aria-label': 'Filter events', onchange },
    field({ name: 'event', label: 'Type' }, event),
    field({ name: 'since', label: 'From' }, since),
    field({ name: 'until', label: 'To' }, until));
}
