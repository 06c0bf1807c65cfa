// One event: where it went, and what it said.

import { destinationTable } from '../history/destinations.js';
import { logSearches } from '../history/logs.js';
import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { absoluteTime } from '../lib/format.js';
import { poll, REFRESH_MS } from '../lib/poll.js';
import { links } from '../lib/routes.js';
import { tokenName } from '../tokens/table.js';
import { bodyViewer } from '../ui/code.js';
import { breadcrumbs, card, facts, lacksEventsScope, notice, pageHeader, refreshWarning } from '../ui/parts.js';
import { idCell } from '../ui/table.js';
import { isHealthEvent } from '../webhook/labels.js';

/** @import { EventDetail, Page } from '../lib/types.js' */

const FRESH_MS = 60_000;
const SETTLED_REFRESH_MS = 30_000;

/** @type {Page} */
export async function eventPage({ session, ids: [id], signal }) {
  const [first, webhooks] = await Promise.all([session.canReadEvents ? api.event(id, signal) : null, api.webhooks(signal)]);
  const trail = breadcrumbs(['Events', links.events()], [id]);
  if (!first) {
    return h('div', { class: 'stack' }, trail, pageHeader('Event', idCell(id)),
      session.canReadEvents
        ? notice('neutral', 'The history has no event with this ID. It holds neither token.used, nor tests, nor events older than itself.')
        : lacksEventsScope('this event cannot be shown'),
      logSearches(webhooks, id, 'If it was sent to a webhook, that webhook’s log has it.'));
  }

  const destinations = h('div');
  const draw = redrawOnChange(destinations, (/** @type {EventDetail} */ event) => destinationTable(event, webhooks));
  /** @param {EventDetail} event */
  const show = (event) => {
    draw(event);
    const unfinished = event.waiting.length > 0 || event.deliveries.some(({ status }) => status === 'pending');
    const moving = unfinished || Date.now() - Date.parse(event.received_at) < FRESH_MS;
    return moving ? REFRESH_MS : SETTLED_REFRESH_MS;
  };
  const warning = refreshWarning();
  poll(signal, show(first), async () => show(await api.event(id, signal) ?? first), warning.report);

  const { event, token_id, data, timestamp, received_at, warnings, body } = first;
  return h('div', { class: 'stack' },
    trail,
    pageHeader(event, absoluteTime(timestamp)),
    warnings.map((text) => notice('warn', [h('strong', {}, 'Warning for the event’s producer. '), text])),
    warning.element,
    h('section', { class: 'card destinations' }, h('div', { class: 'card-head' }, h('h2', {}, 'Where it went')), destinations),
    h('div', { class: 'columns' },
      card('JSON body', null, bodyViewer('Body', body)),
      card('Details', null, facts([
        [isHealthEvent(event) ? 'About' : 'Token', token_id && h('a', { href: links.search(token_id) }, idCell(token_id))],
        ['Name', tokenName(data.name)],
        ['Event ID', idCell(id)],
        ['Happened', absoluteTime(timestamp)],
        ['Received', absoluteTime(received_at)],
      ]))));
}
