// The Changes tab: who changed a webhook, and how.

import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { absoluteTime } from '../lib/format.js';
import { writeJson } from '../lib/json.js';
import { pick } from '../lib/paging.js';
import { links } from '../lib/routes.js';
import { inStoredOrder } from '../ui/code.js';
import { emptyState, facts } from '../ui/parts.js';
import { idCell, pager } from '../ui/table.js';

/** @import { Change, Child, Listing } from '../lib/types.js' */

/** @type {Record<string, string>} */
const ACTIONS = {
  created: 'Created',
  updated: 'Changed',
  secret_rotated: 'Secret rotated',
  previous_secret_ended: 'Old secret retired',
  recovery_started: 'Recovery started',
  disabled: 'Disabled automatically',
};

/**
 * @param {string} webhookId
 * @param {URLSearchParams} routeQuery
 * @param {AbortSignal} signal
 */
export function changeList(webhookId, routeQuery, signal) {
  const query = pick(routeQuery, ['cursor']);
  const element = h('div', { class: 'card' });
  const draw = redrawOnChange(element, (/** @type {Listing<Change>} */ { data, meta }) => [
    data.length > 0
      ? h('ol', { class: 'changes', 'aria-label': 'Changes' }, data.map(entry))
      : emptyState('list', h('h2', {}, 'No changes'), 'Each change to this webhook is listed here for a year, with the key that made it.'),
    pager(query, meta.next_cursor, (target) => links.changes(webhookId, target)),
  ]);
  return { element, refresh: async () => draw(await api.changes(webhookId, query, signal)) };
}

/** @param {Change} change */
function entry({ at, key_id, key_name, action, fields }) {
  const author = key_id ? [key_name ? h('bdi', {}, key_name) : 'a key with no name', ' ', idCell(key_id)] : 'the service';
  const hasBefore = action !== 'created' && action !== 'recovery_started';
  return h('li', { class: 'stack tight' },
    h('div', { class: 'row spread' },
      h('p', {}, h('strong', {}, ACTIONS[action] ?? action), ' by ', author),
      h('span', { class: 'muted' }, absoluteTime(at))),
    facts(Object.entries(fields).map(([name, field]) => [name, difference(field, hasBefore)])));
}

/**
 * @param {Change['fields'][string]} field
 * @param {boolean} hasBefore
 * @returns {Child[]}
 */
function difference({ from, to, secret }, hasBefore) {
  const isSame = writeJson(from) === writeJson(to);
  const remark = secret && h('span', { class: 'muted' }, to === null ? 'A secret, which is not shown' : ' A secret part was set, and is not shown');
  if (isSame && to === null) return [remark];
  if (isSame || !hasBefore) return [value(to), remark];
  return [h('span', { class: 'muted' }, 'from '), value(from), h('span', { class: 'muted' }, ' to '), value(to), to !== null && remark];
}

/** @param {unknown} shown */
function value(shown) {
  if (shown === null) return 'none';
  return h('code', { class: 'chip' }, inStoredOrder(typeof shown === 'string' ? shown : writeJson(shown)));
}
