// Tokens as a table, and one token above its timeline.

import { h } from '../lib/dom.js';
import { absoluteTime, calendarDate, relativeTime } from '../lib/format.js';
import { links } from '../lib/routes.js';
import { badge, card, facts } from '../ui/parts.js';
import { idCell, linkTable } from '../ui/table.js';

/** @import { Token, Tone } from '../lib/types.js' */

/** @type {Record<Token['state'], {tone: Tone, text: string}>} */
export const TOKEN_STATES = {
  active: { tone: 'good', text: 'Active' },
  expired: { tone: 'neutral', text: 'Expired' },
  revoked: { tone: 'bad', text: 'Revoked' },
};

const SOON_MS = 7 * 86_400_000;

/**
 * A producer may put anything in `data`.
 * @param {unknown} name
 */
export function tokenName(name) {
  return typeof name === 'string' && name.trim() !== '' && h('bdi', { class: 'name' }, name);
}

/** @param {Token} token */
function stateBadge({ state }) {
  return badge(TOKEN_STATES[state].tone, TOKEN_STATES[state].text);
}

/** @param {Token} token */
function expiry({ state, expires_at }) {
  if (!expires_at) return h('span', { class: 'muted' }, 'No date');
  if (state === 'revoked') return h('span', { class: 'muted' }, calendarDate(expires_at));
  const isSoon = state === 'active' && Date.parse(expires_at) - Date.now() < SOON_MS;
  return [h('span', { class: isSoon && 'soon warn' }, relativeTime(expires_at)), h('p', { class: 'hint' }, calendarDate(expires_at))];
}

/** @param {Token} token */
function lastUse({ last_used_at }) {
  return last_used_at ? relativeTime(last_used_at) : h('span', { class: 'muted' }, 'No known use');
}

/** @param {Token[]} tokens */
export function tokenTable(tokens) {
  // On a phone the table has no heading, so these two say what they are.
  /** @param {string} text */
  const label = (text) => h('span', { class: 'cell-label' }, text);
  return linkTable('Tokens', ['Token', 'State', 'Expires', 'Last used'], tokens.map((token) => {
    const [name, id] = [tokenName(token.name), idCell(token.id)];
    return [
      [h('a', { class: 'row-link', href: links.search(token.id) }, name || id), name && h('p', { class: 'muted' }, id)],
      stateBadge(token),
      [label('Expires'), expiry(token)].flat(),
      [label('Last used'), lastUse(token)],
    ];
  }));
}

/** @param {Token} token */
export function tokenCard(token) {
  const { id, name, created_at, expires_at, revoked_at } = token;
  return card('Token', stateBadge(token), facts([
    ['ID', idCell(id)],
    ['Name', tokenName(name)],
    ['Created', created_at && absoluteTime(created_at)],
    ['Last used', lastUse(token)],
    ['Revocation date', revoked_at && absoluteTime(revoked_at)],
    ['Expiry date', expires_at && absoluteTime(expires_at)],
    ['Next expiry event', nextExpiryEvent(token)],
  ]));
}

/** @param {Token} token */
function nextExpiryEvent({ state, expires_at, next_event: event, next_event_at: at }) {
  if (event && at) {
    return [h('code', {}, event), ' ', relativeTime(at, 'any moment now'), h('span', { class: 'muted' }, ', on ', absoluteTime(at))];
  }
  if (state === 'revoked') return 'None, because it is revoked';
  return expires_at ? 'None is left' : 'None, because no expiry date is being watched';
}
