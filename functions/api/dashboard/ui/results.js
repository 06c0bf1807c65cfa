// The part of a page that follows its filters, while the focus stays in the filter being changed.

import { fill, h } from '../lib/dom.js';
import { notice } from './parts.js';

/** @import { Child } from '../lib/types.js' */

/**
 * @param {AbortSignal} visit
 * @param {(query: URLSearchParams, signal: AbortSignal) => Promise<Child[]>} load Its signal aborts at the next query.
 */
export function filteredResults(visit, load) {
  const element = h('div', { class: 'stack results' });
  let latest = new AbortController();
  /** @param {URLSearchParams} query */
  async function show(query) {
    latest.abort();
    latest = new AbortController();
    const signal = AbortSignal.any([visit, latest.signal]);
    element.setAttribute('aria-busy', 'true');
    const content = await load(query, signal).catch((error) => h('div', { role: 'alert' }, notice('bad', error.message)));
    if (signal.aborted) return;
    element.removeAttribute('aria-busy');
    fill(element, content);
  }
  return { element, show };
}
