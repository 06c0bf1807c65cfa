// What is around every signed-in page: a sidebar, or inside another product a row of tabs.

import { h, svg } from '../lib/dom.js';
import { relativeTime } from '../lib/format.js';
import { links } from '../lib/routes.js';
import { icon } from './icons.js';
import { badge, button } from './parts.js';

/** @import { Session } from '../lib/types.js' */
/** @import { IconName } from './icons.js' */

/** Drawn in place, which saves a request. */
export function brand() {
  const logo = svg('svg', { viewBox: '0 0 32 32', 'aria-hidden': 'true' },
    svg('rect', { width: 32, height: 32, rx: 8 }),
    svg('path', { d: 'M14 7v13a4.5 4.5 0 0 0 9 0v-1M9 12.5h11' }));
  return h('div', { class: 'brand' }, logo, 'Tooken');
}

/**
 * @param {string} href
 * @param {string} path
 */
function isCurrent(href, path) {
  return href === `#/${path.split('/')[1] || 'webhooks'}`;
}

/**
 * @param {string} path
 * @param {HTMLElement} main
 */
export function framedShell(path, main) {
  const pages = { Webhooks: links.webhooks, Tokens: links.expiringTokens, Events: links.events(), Settings: links.workspace };
  const tabs = Object.entries(pages).map(([text, href]) => h('a', { href, 'aria-current': isCurrent(href, path) && 'true' }, text));
  return h('div', {}, h('div', { class: 'tab-bar frame-tabs' }, h('nav', { 'aria-label': 'Main' }, tabs)), main);
}

/**
 * @param {Session} session
 * @param {string} path
 * @param {HTMLElement} main
 * @param {() => void} signOut
 */
export function shell({ key, canWrite }, path, main, signOut) {
  /** @type {(href: string, iconName: IconName, text: string) => HTMLElement} */
  const link = (href, iconName, text) => h('a', { href, 'aria-current': isCurrent(href, path) && 'true' }, icon(iconName), text);
  return h('div', { class: 'shell' },
    h('header', { class: 'sidebar' },
      brand(),
      h('nav', { 'aria-label': 'Main' },
        link(links.expiringTokens, 'key', 'Tokens'),
        link(links.events(), 'activity', 'Events'),
        link(links.workspace, 'settings', 'Settings'),
        h('div', {}, link(links.webhooks, 'webhook', 'Webhooks'), link(links.eventTypes, 'list', 'Event types'))),
      h('div', { class: 'account' },
        h('div', {},
          h('strong', { title: key.workspace_id }, key.workspace_id),
          h('p', { class: 'hint' }, key.name ?? 'Workspace'),
          key.expires_at && h('p', { class: 'hint' }, 'Key expires ', relativeTime(key.expires_at, 'now'))),
        !canWrite && badge('neutral', 'Read-only'),
        button('Sign out', signOut, { class: 'button small' }))),
    main);
}
