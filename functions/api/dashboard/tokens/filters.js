// Which tokens the page shows. Its address counts in days from now, so a saved link stays useful.

import { h } from '../lib/dom.js';
import { plural } from '../lib/format.js';
import { pick } from '../lib/paging.js';
import { field, select } from '../ui/form.js';
import { searchBox } from '../ui/search.js';
import { TOKEN_STATES } from './table.js';

const FILTERS = ['search', 'within', 'state', 'unused'];
const OPENING = 'within=30&state=active';
const DAYS = /^[1-9]\d{0,3}$/;
const DAY_MS = 86_400_000;

/**
 * The filters and the cursor of an address. One that says nothing opens on what expires soon.
 * @param {URLSearchParams} routeQuery
 */
export function readView(routeQuery) {
  const view = pick(routeQuery.size > 0 ? routeQuery : new URLSearchParams(OPENING), [...FILTERS, 'cursor']);
  for (const name of ['within', 'unused']) {
    if (!DAYS.test(view.get(name) ?? '')) view.delete(name);
  }
  return view;
}

/** @param {URLSearchParams} view */
export function isOpening(view) {
  return view.toString() === OPENING;
}

/**
 * What to ask the API, without the cursor.
 * @param {URLSearchParams} view
 */
export function apiQuery(view) {
  const query = pick(view, ['search', 'state']);
  /** @param {number} days */
  const fromNow = (days) => new Date(Date.now() + days * DAY_MS).toISOString();
  if (view.has('within')) {
    query.set('expires_after', fromNow(0));
    query.set('expires_before', fromNow(Number(view.get('within'))));
  }
  if (view.has('unused')) query.set('unused_since', fromNow(-Number(view.get('unused'))));
  return query;
}

/**
 * @param {string} prefix
 * @param {string | null} chosen It may come from a link, and be none of the usual.
 */
function daysSelect(prefix, chosen) {
  const days = [...new Set([7, 30, 90, 365, Number(chosen ?? 7)])].sort((a, b) => a - b);
  /** @type {[number, string][]} */
  const options = days.map((count) => [count, `${prefix} ${plural(count, 'day')}`]);
  return select([['', 'Any time'], ...options], Number(chosen));
}

/**
 * @param {URLSearchParams} first
 * @param {(view: URLSearchParams) => void} changed
 */
export function tokenFilters(first, changed) {
  /** @type {[string, string][]} */
  const states = Object.entries(TOKEN_STATES).map(([value, { text }]) => [value, text]);
  const within = daysSelect('Within', first.get('within'));
  const state = select([['', 'Any state'], ...states], first.get('state'));
  const unused = daysSelect('Not in', first.get('unused'));
  let search = first.get('search') ?? '';
  const read = () => pick(new URLSearchParams({ search, within: within.value, state: state.value, unused: unused.value }), FILTERS);

  /** @param {Event} event */
  const onchange = ({ target }) => {
    // No token both has expired and is still to expire, so the newer choice wins.
    if (within.value && state.value === 'expired') (target === state ? within : state).value = '';
    changed(read());
  };
  const box = searchBox('Token name or ID', search, (text) => {
    // Whoever looks for a name from the opening view means any token, and not only one that expires soon.
    if (text && isOpening(read())) within.value = state.value = '';
    search = text;
    changed(read());
  });
  return [box, h('div', { class: 'filter-row', role: 'group', 'aria-label': 'Filter tokens', onchange },
    field({ name: 'within', label: 'Expires' }, within),
    field({ name: 'state', label: 'State' }, state),
    field({ name: 'unused', label: 'Last used' }, unused))];
}
