// Who is signed in, and what their key may do.

import { api, ApiError } from './api.js';
import { links } from './routes.js';
import { storedKey, wayBack } from './storage.js';

/** @import { Key, Session } from './types.js' */

const KEY_FRAGMENT = '#key=';
// Anything else cannot go into a header, and `fetch` would report it as a network failure.
const KEY_CHARACTERS = /^[\x21-\x7e]+$/;
const NOT_A_KEY = 'That is not an API key. A key starts with tok_live_ and has no spaces.';

/** Moves a sign-in link's key out of the address bar and the tab's history. Returns whether there was one. */
export function takeKeyFromFragment() {
  if (!location.hash.startsWith(KEY_FRAGMENT)) return false;
  storedKey.set(location.hash.slice(KEY_FRAGMENT.length));
  history.replaceState(null, '', links.webhooks);
  return true;
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Session | null>}
 */
export async function resumeSession(signal) {
  const secret = storedKey.get();
  return secret ? openSession(secret, signal) : null;
}

/**
 * Whether an error means that the key will never work here, and not that a call failed.
 * @param {unknown} error
 * @returns {error is ApiError}
 */
export function isRefusal(error) {
  return error instanceof ApiError && (error.status === 401 || error.field === 'key');
}

/** @param {string} pasted A key, or a whole sign-in link. */
export async function signIn(pasted) {
  const secret = pasted.trim().split(KEY_FRAGMENT).at(-1) ?? '';
  const session = await openSession(secret);
  storedKey.set(secret);
  return session;
}

/** @param {ApiError} [refusal] */
export function signOut(refusal) {
  storedKey.set(null);
  if (refusal?.returnUrl) wayBack.set(refusal.returnUrl);
}

/**
 * @param {string} secret
 * @param {AbortSignal} [signal]
 * @returns {Promise<Session>}
 */
async function openSession(secret, signal) {
  if (!KEY_CHARACTERS.test(secret)) throw new ApiError(NOT_A_KEY, { field: 'key' });
  const key = await api.describeKey(secret, signal);
  const problem = whyUnusable(key);
  if (problem) throw new ApiError(problem, { field: 'key', returnUrl: key.return_url });
  wayBack.set(key.return_url ?? null);
  return { key, canWrite: key.scopes.includes('webhooks:write'), canReadEvents: key.scopes.includes('events:read') };
}

/** @param {Key} key */
function whyUnusable(key) {
  if (key.workspace_id === null) return 'This is an admin key, which only manages other keys. Use a workspace key.';
  if (!key.scopes.includes('webhooks:read')) return 'This key lacks the webhooks:read scope, which the dashboard needs.';
  return null;
}
