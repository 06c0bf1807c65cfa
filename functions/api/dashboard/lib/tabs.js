// A link opened in a new tab starts with empty storage, so that tab asks the one it came from for the key.

import { storedKey } from './storage.js';

const ANSWER_MS = 300;

/** @type {BroadcastChannel | undefined} */
let channel;
/**
 * Links that may have just been opened elsewhere. Answering for these alone keeps a tab that is signed in
 * to another workspace silent.
 * @type {Set<string>}
 */
const offered = new Set();

/** @param {{keyArrived: () => void, signedOut: () => void}} listeners */
export function joinOtherTabs({ keyArrived, signedOut }) {
  // Only pages of this origin can listen. The path keeps two stages of one API apart.
  channel = new BroadcastChannel(`tooken-webhooks${location.pathname}`);
  /** @param {MouseEvent} event */
  const offer = ({ target, type, ctrlKey, metaKey, shiftKey }) => {
    const link = target instanceof Element && target.closest('a');
    if (link && (type !== 'click' || ctrlKey || metaKey || shiftKey)) offered.add(link.href);
  };
  for (const type of /** @type {const} */ (['click', 'auxclick', 'contextmenu'])) addEventListener(type, offer, true);

  channel.addEventListener('message', ({ data: { wanted, given, key, forget } }) => {
    const own = storedKey.get();
    if (own && offered.delete(wanted)) channel?.postMessage({ given: wanted, key: own });
    if (own && forget === own) signedOut();
    if (!own && given === location.href) {
      storedKey.set(key);
      keyArrived();
    }
  });
}

/** Resolves after a moment, which spares a new tab a flash of the sign-in page. A later answer counts too. */
export function askForKey() {
  channel?.postMessage({ wanted: location.href });
  return new Promise((resolve) => setTimeout(resolve, ANSWER_MS));
}

export function signOutOtherTabs() {
  channel?.postMessage({ forget: storedKey.get() });
}
