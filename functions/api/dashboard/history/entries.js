// Entries of the event history as a table.

import { h } from '../lib/dom.js';
import { absoluteTime, plural, relativeTime } from '../lib/format.js';
import { links } from '../lib/routes.js';
import { tokenName } from '../tokens/table.js';
import { badge } from '../ui/parts.js';
import { idCell, linkTable } from '../ui/table.js';

/** @import { EventEntry } from '../lib/types.js' */

/** @param {EventEntry} entry */
function actor({ data }) {
  return tokenName(data.created_by ?? data.revoked_by ?? data.rotated_by);
}

/** @param {EventEntry} entry */
function eventCell({ id, event, warnings }) {
  return h('div', { class: 'row tight' },
    h('a', { class: 'row-link', id: `event-${id}`, href: links.event(id) }, h('code', {}, event)),
    warnings.length > 0 && badge('warn', plural(warnings.length, 'warning'), 'alert'));
}

/** @param {EventEntry[]} entries */
export function eventTable(entries) {
  return linkTable('Events', ['Event', 'Token or webhook', 'Name', 'Received'], entries.map((entry) => [
    eventCell(entry),
    idCell(entry.token_id),
    tokenName(entry.data.name),
    h('span', { class: 'muted' }, relativeTime(entry.received_at)),
  ]));
}

/** @param {EventEntry[]} entries Those of one token. */
export function timelineTable(entries) {
  return linkTable('Timeline', ['Event', 'Happened', 'By', 'Received'], entries.map((entry) => [
    eventCell(entry),
    absoluteTime(entry.timestamp),
    actor(entry),
    h('span', { class: 'muted' }, relativeTime(entry.received_at)),
  ]));
}
