// In place of the sign-in page, for someone who came from the operator's product and has no key to paste.

import { h } from '../lib/dom.js';
import { wayBack } from '../lib/storage.js';
import { button, emptyState } from '../ui/parts.js';

export function wayBackLink() {
  const href = wayBack.get();
  return href && h('a', { class: 'button primary', href, target: '_top' }, `Back to ${new URL(href).host}`);
}

/**
 * @param {string | undefined} problem What was wrong with the key, other than that it ended.
 * @param {false | (() => unknown)} retry
 */
export function signedOutPage(problem, retry) {
  return emptyState('clock', h('h1', {}, 'Your session has ended'), problem ?? 'Open this page again from where you came, and you will be signed in.',
    h('div', { class: 'row' }, retry && button('Try again', retry), wayBackLink()));
}
