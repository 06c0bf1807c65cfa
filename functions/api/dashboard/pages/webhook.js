// A webhook's page: its state and actions above one of three tabs.

import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { poll, REFRESH_MS } from '../lib/poll.js';
import { links } from '../lib/routes.js';
import { icon } from '../ui/icons.js';
import { breadcrumbs, button, pageHeader, refreshWarning } from '../ui/parts.js';
import { activeSwitch, recoveryOffer } from '../webhook/activation.js';
import { changeList } from '../webhook/changes.js';
import { activityChart } from '../webhook/chart.js';
import { checkBriefly, checkInFull, currentHealth, versionOf } from '../webhook/counts.js';
import { confirmDismiss, healthLabel, healthNotices } from '../webhook/health.js';
import { endpoint, eventChips, formatBadge, statusBadge } from '../webhook/labels.js';
import { deliveryLog } from '../webhook/log.js';
import { openRecoverDialog } from '../webhook/recover.js';
import { settingsCards } from '../webhook/settings.js';
import { openTestDialog } from '../webhook/test-event.js';

/** @import { EventType, Health, Page, Visit, Webhook } from '../lib/types.js' */
/** @import { Checkup } from '../webhook/counts.js' */

const CHECKUP_MS = 3 * REFRESH_MS;

/**
 * @typedef {object} Tab
 * @property {string} href
 * @property {HTMLElement} element
 * @property {(inFull?: boolean) => Promise<void>} [refresh] Fetches the tab's own data again.
 * @property {() => void} [recount] Hears that the number of undelivered events has changed.
 * @property {(webhook: Webhook) => void} [draw] Hears each version of the webhook.
 */

/** @type {Page} */
export async function webhookLogPage(visit) {
  const { ids: [id], query, signal } = visit;
  const [webhook, types] = await Promise.all([api.webhook(id, signal), api.eventTypes(signal)]);
  const log = deliveryLog(id, query, types, signal);
  log.refresh();
  const chart = activityChart(id, signal);
  const element = h('div', { class: 'stack' }, chart.element, log.element);
  return webhookFrame(visit, webhook, types, () => ({ href: links.log(id), element, refresh: log.refresh, recount: chart.refresh }));
}

/** @type {Page} */
export async function webhookSettingsPage(visit) {
  const { ids: [id], signal } = visit;
  const [webhook, types] = await Promise.all([api.webhook(id, signal), api.eventTypes(signal)]);
  return webhookFrame(visit, webhook, types, (changed) => {
    const element = h('div', { class: 'stack' });
    const draw = redrawOnChange(element, (/** @type {Webhook} */ current) => settingsCards(current, visit, changed));
    return { href: links.settings(id), element, draw };
  });
}

/** @type {Page} */
export async function webhookChangesPage(visit) {
  const { ids: [id], query, signal } = visit;
  const changes = changeList(id, query, signal);
  const [webhook, types] = await Promise.all([api.webhook(id, signal), api.eventTypes(signal), changes.refresh()]);
  return webhookFrame(visit, webhook, types, () => ({ href: links.changes(id), ...changes }));
}

/**
 * @param {Visit} visit
 * @param {Webhook} first
 * @param {EventType[]} types
 * @param {(changed: (webhook: Webhook) => void) => Tab} makeTab
 */
function webhookFrame(visit, first, types, makeTab) {
  const { session: { canWrite }, signal } = visit;
  const { id } = first;
  const tab = makeTab(show);
  const warning = refreshWarning();
  const offer = recoveryOffer((webhook) => recover(webhook, 'resumed'));
  const head = h('div', { class: 'stack' });
  const tabBar = h('div', { class: 'tab-bar' });
  const drawHead = redrawOnChange(head, heading);
  const drawTabBar = redrawOnChange(tabBar, tabs);
  let shown = first;
  /** @type {Checkup | undefined} */
  let checkup;

  /** @param {Webhook} webhook */
  function show(webhook) {
    const hasChanged = versionOf(webhook) !== versionOf(shown);
    shown = webhook;
    if (hasChanged) check().catch(warning.report);
    drawHead({ webhook, health: currentHealth(webhook, checkup) });
    drawTabBar(webhook);
    tab.draw?.(webhook);
  }

  async function refresh(inFull = false) {
    const before = shown;
    const [webhook] = await Promise.all([api.webhook(id, signal), tab.refresh?.(inFull)]);
    // A change the user made meanwhile is newer than this answer.
    if (shown === before) show(webhook);
    return REFRESH_MS;
  }

  async function check(inFull = !checkup) {
    const before = checkup;
    const found = await (inFull ? checkInFull(shown, signal) : checkBriefly(shown, signal, before));
    if (found.version !== versionOf(shown)) return CHECKUP_MS;
    checkup = found;
    if (before && before.health.undelivered !== found.health.undelivered) tab.recount?.();
    show(shown);
    return CHECKUP_MS;
  }

  const refreshNow = () => refresh(true).then(() => check(true)).catch(warning.report);

  /**
   * @param {Webhook} webhook
   * @param {'resumed' | 'retry'} [purpose]
   */
  function recover(webhook, purpose) {
    return openRecoverDialog({ visit, webhook, types, purpose }, () => {
      offer.withdraw();
      refreshNow();
    });
  }

  /** @param {Webhook} webhook */
  function switched(webhook) {
    show(webhook);
    offer.hear(webhook);
  }

  function dismiss() {
    if (!checkup) return;
    confirmDismiss(shown, checkup.health, signal, (webhook) => {
      offer.withdraw();
      show(webhook);
    });
  }

  /** @param {{webhook: Webhook, health?: Health}} state */
  function heading({ webhook, health }) {
    const sendTest = button([icon('send'), 'Send test event'], () => openTestDialog(webhook, types, signal, refreshNow),
      { id: 'send-test', class: 'button primary', disabled: webhook.status === 'inactive' });
    const edit = h('a', { id: 'edit', class: 'button', href: links.edit(id) }, 'Edit');
    const owed = canWrite && h('div', { class: 'row tight' },
      button('Recover them', () => recover(webhook), { id: 'recover-them', class: 'button small' }),
      button('Dismiss', dismiss, { id: 'dismiss', class: 'button small' }));
    const retrying = canWrite && button('Retry now', () => recover(webhook, 'retry'), { id: 'retry-now', class: 'button small' });
    return [
      pageHeader(endpoint(webhook), webhook.description, canWrite && edit, canWrite && sendTest),
      h('div', { class: 'row loose' },
        canWrite ? activeSwitch(webhook, switched) : statusBadge(webhook),
        healthLabel(webhook, health),
        formatBadge(webhook),
        eventChips(webhook, 4)),
      ...healthNotices(webhook, health, { owed, retrying }),
    ];
  }

  /** @param {Webhook} webhook */
  function tabs(webhook) {
    /** @type {(text: string, href: string) => HTMLElement} */
    const link = (text, href) => h('a', { id: `tab${href}`, href, 'aria-current': href === tab.href && 'page' }, text);
    return [
      h('nav', { 'aria-label': 'Webhook' },
        link('Delivery logs', links.log(id)), link('Configuration', links.settings(id)), link('Changes', links.changes(id))),
      canWrite && button([icon('redo'), 'Recover'], () => recover(webhook), { id: 'recover', class: 'button small' }),
    ];
  }

  show(first);
  poll(signal, REFRESH_MS, () => refresh(), warning.report);
  poll(signal, 0, () => check(), warning.report);
  return h('div', { class: 'stack' },
    breadcrumbs(['Webhooks', links.webhooks], [id]), head, offer.element, warning.element, tabBar, tab.element);
}
