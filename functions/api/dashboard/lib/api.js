// The public API. Paths are relative, so that the dashboard works under an API Gateway stage.

import { readJson, writeJson } from './json.js';
import { storedKey } from './storage.js';

/** @import { Change, Delivery, EventDetail, EventEntry, EventType, Health, Key, Listing } from './types.js' */
/** @import { Recovery, RecoveryRequest, Stats, Token, Webhook, WorkspaceSettings } from './types.js' */

// Just past API Gateway's own limit, so that its answer wins when there is one.
const TIMEOUT_MS = 35_000;

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {{status?: number, field?: string, returnUrl?: string}} [details]
   */
  constructor(message, { status, field, returnUrl } = {}) {
    super(message);
    this.status = status;
    this.field = field;
    this.returnUrl = returnUrl;
  }
}

/** @typedef {(key: string | null, error: ApiError) => Promise<void>} KeyRefused */
/** @typedef {{body?: object, signal?: AbortSignal}} Options */

/** @type {KeyRefused} */
let keyRefused = (_, error) => Promise.reject(error);
let clockErrorMs = 0;

/** @param {KeyRefused} handler If it resolves, the call is made again with the key that is stored by then. */
export function onKeyRefused(handler) {
  keyRefused = handler;
}

/** The time by the service's clock, which is the one that ends keys. */
export function serviceNow() {
  return Date.now() - clockErrorMs;
}

/**
 * @param {string} method
 * @param {string} path
 * @param {Options} [options]
 */
async function request(method, path, options = {}) {
  const key = storedKey.get();
  try {
    return await send(key, method, path, options);
  } catch (error) {
    if (!(error instanceof ApiError) || error.status !== 401) throw error;
    await keyRefused(key, error);
    return send(storedKey.get(), method, path, options);
  }
}

/**
 * @param {string | null} key
 * @param {string} method
 * @param {string} path
 * @param {Options} options
 * @returns {Promise<any>}
 */
async function send(key, method, path, { body, signal }) {
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  let response, text;
  try {
    response = await fetch(`v1/${path}`, {
      method,
      headers: { Authorization: `Bearer ${key}`, ...(body && { 'Content-Type': 'application/json' }) },
      body: body && writeJson(body),
      cache: 'no-store',
      signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    });
    text = await response.text();
  } catch {
    signal?.throwIfAborted();
    throw new ApiError('The service could not be reached. Check your connection and try again.');
  }
  clockErrorMs = Date.now() - Date.parse(response.headers.get('Date') ?? '') || 0;
  if (!response.ok) throw readError(response.status, text);
  return text ? readJson(text) : undefined;
}

/**
 * @param {number} status
 * @param {string} text
 */
function readError(status, text) {
  let body;
  try {
    body = JSON.parse(text);
  } catch {
    // A gateway in front of the API may answer with something other than JSON.
  }
  if (status === 401) {
    const message = text.includes('expired')
      ? 'This key has expired. Ask for a new key or sign-in link.'
      : 'This key is not valid. It may be mistyped or revoked.';
    return new ApiError(message, { status, returnUrl: body?.return_url });
  }
  return new ApiError(body?.message || `The service answered with status ${status}. Try again in a moment.`, { status, field: body?.field });
}

/** @param {ApiError} error */
function nullIfMissing(error) {
  if (error.status === 404) return null;
  throw error;
}

export const api = {
  /** @type {(key: string, signal?: AbortSignal) => Promise<Key>} */
  describeKey: (key, signal) => send(key, 'GET', 'me', { signal }),

  /** @type {(signal: AbortSignal) => Promise<EventType[]>} */
  eventTypes: async (signal) => (await request('GET', 'event-types', { signal })).data,

  /**
   * A workspace holds at most 100 webhooks, so one page is all of them.
   * @type {(signal: AbortSignal) => Promise<Webhook[]>}
   */
  webhooks: async (signal) => (await request('GET', 'webhooks?per_page=100', { signal })).data,

  /** @type {(id: string, signal: AbortSignal) => Promise<Webhook>} */
  webhook: (id, signal) => request('GET', `webhooks/${id}`, { signal }),

  /** @type {(body: object) => Promise<Webhook & {secret: string}>} */
  createWebhook: (body) => request('POST', 'webhooks', { body }),

  /** @type {(id: string, body: object) => Promise<Webhook>} */
  updateWebhook: (id, body) => request('PATCH', `webhooks/${id}`, { body }),

  /** @type {(id: string) => Promise<void>} */
  deleteWebhook: (id) => request('DELETE', `webhooks/${id}`),

  /** @type {(id: string, event: string) => Promise<Delivery>} */
  sendTest: (id, event) => request('POST', `webhooks/${id}/test`, { body: { event } }),

  /** @type {(id: string, overlapSeconds: number) => Promise<Webhook & {secret: string}>} */
  rotateSecret: (id, overlapSeconds) =>
    request('POST', `webhooks/${id}/rotate-secret`, { body: { overlap_seconds: overlapSeconds } }),

  /** @type {(id: string) => Promise<void>} */
  endOverlap: (id) => request('DELETE', `webhooks/${id}/previous-secret`),

  /** @type {(id: string, query: URLSearchParams, signal: AbortSignal) => Promise<Listing<Delivery>>} */
  deliveries: (id, query, signal) => request('GET', `webhooks/${id}/deliveries?${query}`, { signal }),

  /** @type {(webhookId: string, id: string, signal: AbortSignal) => Promise<Delivery & {body: string}>} */
  delivery: (webhookId, id, signal) => request('GET', `webhooks/${webhookId}/deliveries/${id}`, { signal }),

  /** @type {(webhookId: string, id: string) => Promise<Delivery>} */
  redeliver: (webhookId, id) => request('POST', `webhooks/${webhookId}/deliveries/${id}/redeliver`),

  /** @type {(id: string, brief: boolean, signal: AbortSignal) => Promise<Health>} */
  health: (id, brief, signal) => request('GET', `webhooks/${id}/health?brief=${brief}`, { signal }),

  /** @type {(id: string, query: URLSearchParams, signal: AbortSignal) => Promise<Listing<Change>>} */
  changes: (id, query, signal) => request('GET', `webhooks/${id}/changes?${query}`, { signal }),

  /** @type {(id: string, query: Record<string, string>, signal: AbortSignal) => Promise<Stats>} */
  stats: (id, query, signal) => request('GET', `webhooks/${id}/stats?${new URLSearchParams(query)}`, { signal }),

  /** @type {(id: string, body: RecoveryRequest, signal: AbortSignal) => Promise<{count: number, complete: boolean}>} */
  countRecovery: (id, body, signal) => request('POST', `webhooks/${id}/recover`, { body: { ...body, dry_run: true }, signal }),

  /** @type {(id: string, body: RecoveryRequest) => Promise<Recovery>} */
  recover: (id, body) => request('POST', `webhooks/${id}/recover`, { body }),

  /** @type {(webhookId: string, id: string, signal: AbortSignal) => Promise<Recovery>} */
  recovery: (webhookId, id, signal) => request('GET', `webhooks/${webhookId}/recoveries/${id}`, { signal }),

  /** @type {(filter: unknown, body: string) => Promise<{matches: boolean}>} */
  testFilter: (filter, body) => request('POST', 'filters/test', { body: { filter, body } }),

  /** @type {(query: URLSearchParams, signal: AbortSignal) => Promise<Listing<EventEntry>>} */
  newestEvents: (query, signal) => request('GET', `events?${new URLSearchParams([...query, ['order', 'desc']])}`, { signal }),

  /** @type {(id: string, signal: AbortSignal) => Promise<EventDetail | null>} */
  event: (id, signal) => request('GET', `events/${id}`, { signal }).catch(nullIfMissing),

  /** @type {(query: URLSearchParams, signal: AbortSignal) => Promise<Listing<Token>>} */
  tokens: (query, signal) => request('GET', `tokens?${query}`, { signal }),

  /**
   * By query, since a gateway would decode or cut a path at a space, `%`, `/`, `#` or `?`.
   * @type {(id: string, signal: AbortSignal) => Promise<Token | null>}
   */
  token: async (id, signal) => (await request('GET', `tokens?${new URLSearchParams({ id })}`, { signal })).data[0] ?? null,

  /** @type {(signal: AbortSignal) => Promise<WorkspaceSettings>} */
  settings: (signal) => request('GET', 'settings', { signal }),

  /** @type {(body: object) => Promise<WorkspaceSettings>} */
  updateSettings: (body) => request('PATCH', 'settings', { body }),
};
