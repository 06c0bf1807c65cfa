// Tables whose rows lead somewhere, and the links that turn their pages.

import { isFramed } from '../frame/host.js';
import { h } from '../lib/dom.js';
import { inStoredOrder } from './code.js';
import { emptyState } from './parts.js';

/** @import { Child } from '../lib/types.js' */

/** What a list's order makes of its pages. */
const BY_AGE = { hint: 'Updates by itself', clear: 'Clear filters', first: 'Newest', next: 'Older', end: 'Nothing older' };

/**
 * Its rows become cards on a narrow screen. A click anywhere on a row follows the first link in it.
 * @param {string} label
 * @param {string[]} columns
 * @param {(Child | Child[])[][]} rows
 */
export function linkTable(label, columns, rows) {
  /** @param {MouseEvent & {target: Element, currentTarget: Element}} event */
  const followLink = ({ target, currentTarget, ctrlKey, metaKey }) => {
    const link = currentTarget.querySelector('a');
    if (!link || target.closest('a, button, label') || getSelection()?.toString()) return;
    if ((ctrlKey || metaKey) && !isFramed) open(link.href);
    else link.click();
  };
  return h('table', { 'aria-label': label },
    h('thead', {}, h('tr', {}, columns.map((column) => h('th', { scope: 'col' }, column)))),
    h('tbody', {}, rows.map((cells) => h('tr', { onclick: followLink }, cells.map((cell) => h('td', {}, cell))))));
}

/**
 * An id in full: it wraps, and is never cut.
 * @param {string | null} id
 */
export function idCell(id) {
  return id && h('code', { class: 'id' }, inStoredOrder(id));
}

/**
 * @param {URLSearchParams} query The filters and cursor of the page that is shown.
 * @param {string | null} nextCursor
 * @param {(query?: URLSearchParams) => string} href
 */
export function pager(query, nextCursor, href, words = BY_AGE) {
  const filters = new URLSearchParams([...query].filter(([name]) => name !== 'cursor'));
  /** @type {(id: string, text: string, target?: URLSearchParams) => HTMLElement} */
  const link = (id, text, target) => h('a', { id, class: 'button small', href: href(target) }, text);
  return h('div', { class: 'table-footer row spread' },
    h('span', { class: 'hint' }, words.hint),
    h('nav', { class: 'row', 'aria-label': 'Pages' },
      filters.size > 0 && link('clear-filters', words.clear),
      query.has('cursor') && link('first-page', words.first, filters),
      nextCursor && link('next-page', words.next, new URLSearchParams([...filters, ['cursor', nextCursor]]))));
}

/**
 * What an empty page means when it is not the whole list, or null when it is.
 * @param {URLSearchParams} query
 * @param {string | null} nextCursor
 */
export function unfinishedSearch(query, nextCursor, words = BY_AGE) {
  if (nextCursor) return emptyState('search', h('h2', {}, 'No match so far'), `There is more to search. Choose ${words.next} to go on.`);
  return query.has('cursor') ? emptyState('list', h('h2', {}, words.end), 'This is the end of the list.') : null;
}
