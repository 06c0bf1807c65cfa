// Staying signed in inside a frame. The host gives a new link when asked, and the page carries on with its key.

import { ApiError, onKeyRefused, serviceNow } from '../lib/api.js';
import { fill, h } from '../lib/dom.js';
import { signIn } from '../lib/session.js';
import { storedKey } from '../lib/storage.js';
import { wayBackLink } from '../pages/signed-out.js';
import { button, notice } from '../ui/parts.js';
import { hearHost, tellHost } from './host.js';

/** @import { Session } from '../lib/types.js' */

const ANSWER_MS = 15_000;
const AHEAD_MS = 60_000;
const SHORTEST_WAIT_MS = 1000;
// Beyond about 24 days a timer fires at once.
const LONGEST_WAIT_MS = 86_400_000;
const ENDED = 'Your session has ended and could not be renewed.';

const banner = h('div', { class: 'frame-banner', role: 'alert' });
/** @type {Session | null} */
let current = null;
/**
 * The keys that may stand in for each other, since they give the same access.
 * @type {Set<string | null>}
 */
const alike = new Set();
/** @type {Promise<Session> | null} */
let asking = null;
/** @type {{resolve: (session: Session) => void, reject: (error: Error) => void} | undefined} */
let answer;
let timer = 0;

/** @param {(session: Session) => void} accessChanged Hears of a key for another workspace or other scopes, or a late first one. */
export function renewThroughHost(accessChanged) {
  document.body.prepend(banner);
  hearHost('no-link', () => answer?.reject(new ApiError(ENDED)));
  hearHost('link', async ({ link }) => {
    const before = current;
    try {
      const session = await signIn(String(link));
      keepAlive(session);
      if (before ? access(before) !== access(session) : !asking) accessChanged(session);
      answer?.resolve(session);
    } catch (error) {
      answer?.reject(/** @type {Error} */ (error));
    }
  });
  // A timer is late after sleep, and a key may be revoked, so a refused call gets a new key too.
  onKeyRefused(async (key) => {
    if (key === storedKey.get()) await askHostForSession().catch(showEnded);
    if (!alike.has(key)) throw new ApiError('You were signed in afresh with other access, so this was not done.');
  });
}

/** Callers that ask at the same time share one link. */
export function askHostForSession() {
  asking ??= new Promise((resolve, reject) => {
    answer = { resolve, reject };
    setTimeout(() => reject(new ApiError(ENDED)), ANSWER_MS);
    tellHost('need-link');
  }).finally(() => (asking = null));
  return asking;
}

/** @param {Session} session The one whose key is now stored. */
export function keepAlive(session) {
  if (current && access(current) !== access(session)) alike.clear();
  alike.add(storedKey.get());
  current = session;
  fill(banner);
  askInTime();
}

/** Asks a minute before the key ends, or halfway if that is later, and again while no link comes. */
function askInTime() {
  clearTimeout(timer);
  const left = Date.parse(current?.key.expires_at ?? '') - serviceNow();
  if (!(left > 0)) return;
  const wait = Math.max(left - AHEAD_MS, left / 2, SHORTEST_WAIT_MS);
  timer = wait > LONGEST_WAIT_MS ? setTimeout(askInTime, LONGEST_WAIT_MS) : setTimeout(() => askHostForSession().catch(askInTime), wait);
}

/** @param {Session} session */
function access({ key }) {
  return [key.workspace_id, ...key.scopes].join();
}

/** The page stays as it is, with whatever was typed into it. */
function showEnded() {
  fill(banner, notice('warn', ENDED, h('div', { class: 'row tight' }, button('Try again', askHostForSession), wayBackLink())));
  throw new ApiError(ENDED);
}
