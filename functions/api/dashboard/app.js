// Signs in, then shows the page that the URL's fragment names.

import { isFramed, tellHost } from './frame/host.js';
import { fitIntoHost } from './frame/layout.js';
import { askHostForSession, keepAlive, renewThroughHost } from './frame/renewal.js';
import { ApiError, onKeyRefused } from './lib/api.js';
import { h } from './lib/dom.js';
import { refreshRelativeTimes } from './lib/format.js';
import { currentRoute, links } from './lib/routes.js';
import { isRefusal, resumeSession, signOut, takeKeyFromFragment } from './lib/session.js';
import { storedKey, wayBack } from './lib/storage.js';
import { askForKey, joinOtherTabs, signOutOtherTabs } from './lib/tabs.js';
import { deliveryPage } from './pages/delivery.js';
import { eventPage } from './pages/event.js';
import { eventTypesPage } from './pages/event-types.js';
import { eventsPage } from './pages/events.js';
import { settingsPage } from './pages/settings.js';
import { signInPage } from './pages/sign-in.js';
import { signedOutPage } from './pages/signed-out.js';
import { tokensPage } from './pages/tokens.js';
import { editWebhookPage, newWebhookPage } from './pages/webhook-form.js';
import { webhookListPage } from './pages/webhook-list.js';
import { webhookChangesPage, webhookLogPage, webhookSettingsPage } from './pages/webhook.js';
import { button, emptyState, skeleton } from './ui/parts.js';
import { framedShell, shell } from './ui/shell.js';

/** @import { Page, Session } from './lib/types.js' */

/** @type {[RegExp, Page][]} */
const PAGES = [
  [/^\/(?:webhooks)?$/, webhookListPage],
  [/^\/webhooks\/new$/, newWebhookPage],
  [/^\/webhooks\/([\w-]+)$/, webhookLogPage],
  [/^\/webhooks\/([\w-]+)\/settings$/, webhookSettingsPage],
  [/^\/webhooks\/([\w-]+)\/changes$/, webhookChangesPage],
  [/^\/webhooks\/([\w-]+)\/edit$/, editWebhookPage],
  [/^\/webhooks\/([\w-]+)\/deliveries\/([\w-]+)$/, deliveryPage],
  [/^\/tokens$/, tokensPage],
  [/^\/events$/, eventsPage],
  [/^\/events\/([\w:-]+)$/, eventPage],
  [/^\/event-types$/, eventTypesPage],
  [/^\/settings$/, settingsPage],
];

const root = /** @type {HTMLElement} */ (document.getElementById('app'));
/** @type {Session | null} */
let session = null;
let visit = new AbortController();

/** Stops the requests, polling and dialogs of the page being left. */
function beginVisit() {
  visit.abort();
  visit = new AbortController();
  return visit.signal;
}

async function render() {
  const signal = beginVisit();
  if (takeKeyFromFragment()) session = null;
  const route = currentRoute();
  let main = h('main', { class: 'centered' });
  try {
    session ??= await (isFramed ? framedSession(signal) : resumeSession(signal));
    if (signal.aborted) return;
    if (!session) return showSignIn();
    main = h('main', { class: 'page' }, skeleton());
    root.replaceChildren(isFramed ? framedShell(route.path, main) : shell(session, route.path, main, signOutEverywhere));
    const content = await openPage(session, route, signal);
    if (!signal.aborted) show(main, content);
  } catch (error) {
    if (signal.aborted) return;
    if (!session && isRefusal(error)) return showSignIn(error);
    if (!main.isConnected) root.replaceChildren(main);
    show(main, failurePage(/** @type {Error} */ (error)));
  }
}

/**
 * A frame's address may hold a key, as any link does. Otherwise the host gives one.
 * @param {AbortSignal} signal
 */
async function framedSession(signal) {
  const resumed = await resumeSession(signal);
  if (resumed) keepAlive(resumed);
  return resumed ?? askHostForSession();
}

/**
 * @param {Session} session
 * @param {ReturnType<typeof currentRoute>} route
 * @param {AbortSignal} signal
 */
function openPage(session, { path, query }, signal) {
  for (const [pattern, page] of PAGES) {
    const match = pattern.exec(path);
    if (match) return page({ session, ids: match.slice(1), query, signal });
  }
  throw new ApiError('There is no page at this address.', { status: 404 });
}

/**
 * Focus goes to the heading, so that keyboards and screen readers start at the new page.
 * @param {HTMLElement} main
 * @param {Node} content
 */
function show(main, content) {
  main.replaceChildren(content);
  scrollTo(0, 0);
  const heading = main.querySelector('h1');
  document.title = `${heading?.textContent} · Tooken`;
  heading?.setAttribute('tabindex', '-1');
  // A frame takes neither the focus nor the scrolling from someone who is busy in the page around it.
  if (isFramed && !document.hasFocus()) return;
  if (isFramed) tellHost('navigated');
  const firstField = /** @type {HTMLElement | null} */ (main.querySelector('[autofocus]'));
  (firstField ?? heading)?.focus({ preventScroll: true });
}

/** @param {ApiError} [refusal] */
function showSignIn(refusal) {
  beginVisit();
  signOut(refusal);
  session = null;
  const main = h('main', { class: 'centered' });
  root.replaceChildren(main);
  if (isFramed || wayBack.get()) return show(main, signedOutPage(refusal?.field && refusal.message, isFramed && render));
  show(main, signInPage(refusal?.message, (started) => {
    session = started;
    render();
  }));
}

function signOutEverywhere() {
  signOutOtherTabs();
  showSignIn();
}

/** @param {Error} error */
function failurePage(error) {
  if (error instanceof ApiError && (error.status === 404 || error.status === 403)) {
    const back = h('a', { class: 'button', href: links.webhooks }, 'Back to webhooks');
    return emptyState('alert', h('h1', {}, error.status === 404 ? 'Not found' : 'Not allowed'), error.message, back);
  }
  return emptyState('alert', h('h1', {}, 'This page could not be loaded'), error.message, button('Try again', render));
}

function startInFrame() {
  renewThroughHost((changed) => {
    // The address may name a webhook of the workspace before.
    if (changed.key.workspace_id !== session?.key.workspace_id) history.replaceState(null, '', links.webhooks);
    session = changed;
    render();
  });
  fitIntoHost();
  render();
}

async function startInTab() {
  onKeyRefused(async (key, error) => {
    if (key === storedKey.get()) showSignIn(error);
    throw error;
  });
  joinOtherTabs({ keyArrived: render, signedOut: showSignIn });
  if (storedKey.get() || !location.hash.startsWith('#/')) return render();
  await askForKey();
  if (!storedKey.get()) render();
}

addEventListener('hashchange', render);
setInterval(refreshRelativeTimes, 1000);
if (isFramed) startInFrame();
else startInTab();
