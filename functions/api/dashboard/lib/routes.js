// Routes live in the fragment: the server has one page to serve, under any path prefix.

/** @import { Delivery } from './types.js' */

/** @type {(path: string, query?: URLSearchParams) => string} */
const withQuery = (path, query) => (query?.size ? `${path}?${query}` : path);

export const links = {
  workspace: '#/settings',
  webhooks: '#/webhooks',
  newWebhook: '#/webhooks/new',
  eventTypes: '#/event-types',
  expiringTokens: '#/tokens',
  /** @type {(query?: URLSearchParams) => string} */
  tokens: (query) => `#/tokens?${query?.size ? query : 'all'}`,
  /** @type {(id: string, query?: URLSearchParams) => string} */
  log: (id, query) => withQuery(`#/webhooks/${id}`, query),
  /** @type {(query?: URLSearchParams) => string} */
  events: (query) => withQuery('#/events', query),
  /** @type {(id: string) => string} */
  search: (id) => withQuery('#/events', new URLSearchParams({ q: id })),
  /** @type {(id: string) => string} */
  event: (id) => `#/events/${id}`,
  /** @type {(id: string) => string} */
  settings: (id) => `#/webhooks/${id}/settings`,
  /** @type {(id: string, query?: URLSearchParams) => string} */
  changes: (id, query) => withQuery(`#/webhooks/${id}/changes`, query),
  /** @type {(id: string) => string} */
  edit: (id) => `#/webhooks/${id}/edit`,
  /** @type {(delivery: Pick<Delivery, 'webhook_id' | 'id'>) => string} */
  delivery: ({ webhook_id, id }) => `#/webhooks/${webhook_id}/deliveries/${id}`,
};

export function currentRoute() {
  const [path, ...query] = location.hash.slice(1).split('?');
  return { path: path || '/', query: new URLSearchParams(query.join('?')) };
}
