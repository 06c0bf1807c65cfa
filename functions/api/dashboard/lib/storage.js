// What the dashboard remembers: for as long as its tab lives, or in a frame, its page.

import { isFramed } from '../frame/host.js';

/**
 * A frame uses no storage. Browsers may refuse it, and two frames of one page would share it.
 * @param {string} name
 * @returns {{get: () => string | null, set: (value: string | null) => void}}
 */
function remembered(name) {
  /** @type {string | null} */
  let inMemory = null;
  if (isFramed) return { get: () => inMemory, set: (value) => (inMemory = value) };
  const item = `tooken-webhooks.${name}`;
  return {
    get: () => sessionStorage.getItem(item),
    set: (value) => (value === null ? sessionStorage.removeItem(item) : sessionStorage.setItem(item, value)),
  };
}

export const storedKey = remembered('key');
/** The `return_url` of the latest key, which outlasts it. */
export const wayBack = remembered('return-url');
