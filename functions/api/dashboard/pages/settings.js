// Where Settings leads: its pages, the workspace's own settings, and what the key may do.

import { isFramed } from '../frame/host.js';
import { api } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { absoluteTime } from '../lib/format.js';
import { links } from '../lib/routes.js';
import { warningsCard } from '../tokens/warnings.js';
import { icon } from '../ui/icons.js';
import { badge, card, facts, pageHeader } from '../ui/parts.js';

/** @import { IconName } from '../ui/icons.js' */

const SCOPES = {
  'webhooks:read': 'See webhooks and their deliveries.',
  'webhooks:write': 'Change webhooks, send tests and recover events.',
  'events:read': 'Search the event history and the tokens, and recover what a paused webhook missed.',
};

/** @type {import('../lib/types.js').Page} */
export async function settingsPage({ session: { key, canWrite }, signal }) {
  const settings = await api.settings(signal);
  /** @type {(href: string, iconName: IconName, title: string, text: string) => HTMLElement} */
  const tile = (href, iconName, title, text) => h('a', { class: 'card tile', href },
    h('span', { class: 'empty-icon' }, icon(iconName)), h('strong', {}, title), h('span', { class: 'hint' }, text));
  return h('div', { class: 'stack' },
    pageHeader('Settings', `For the workspace ${key.workspace_id}.`),
    h('div', { class: 'tiles' },
      tile(links.webhooks, 'webhook', 'Webhooks', 'Add, pause and test the endpoints that hear about your tokens.'),
      tile(links.eventTypes, 'list', 'Event types', 'What can be subscribed to, with a sample of each.'),
      !isFramed && tile('openapi.json', 'document', 'OpenAPI', 'The description of the API that this dashboard uses.')),
    warningsCard(settings, canWrite),
    !isFramed && card('Your key', null, facts([
      ['Name', key.name],
      ['ID', h('code', {}, key.id)],
      ['Expires', key.expires_at ? absoluteTime(key.expires_at) : 'Never'],
      ...Object.entries(SCOPES).map(([scope, use]) => /** @type {[string, Node]} */ ([scope, h('span', { class: 'row' },
        key.scopes.includes(scope) ? badge('good', 'Granted', 'check') : badge('neutral', 'Not granted'), use)])),
    ])));
}
