// Every webhook with its health, a switch and a test.

import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { poll, REFRESH_MS } from '../lib/poll.js';
import { links } from '../lib/routes.js';
import { icon } from '../ui/icons.js';
import { badge, button, emptyState, pageHeader, refreshWarning } from '../ui/parts.js';
import { linkTable } from '../ui/table.js';
import { activeSwitch, recoveryOffer } from '../webhook/activation.js';
import { checkBriefly, currentHealth, versionOf } from '../webhook/counts.js';
import { healthLabel, owedText } from '../webhook/health.js';
import { endpoint, eventChips, formatBadge, statusBadge } from '../webhook/labels.js';
import { openRecoverDialog } from '../webhook/recover.js';
import { openTestDialog } from '../webhook/test-event.js';

/** @import { Health, Page, Webhook } from '../lib/types.js' */
/** @import { Checkup } from '../webhook/counts.js' */

const LIST_REFRESH_MS = 3 * REFRESH_MS;
// Each call is a Lambda call and counts towards the workspace's 1,000 a minute. So webhooks are checked
// one at a time: briskly at first, and after that at most one every two seconds.
const FIRST_CHECK_GAP_MS = 150;
const RECHECK_GAP_MS = 2000;
const RECHECK_AFTER_MS = 30_000;

/** @type {Page} */
export async function webhookListPage(visit) {
  const { session: { canWrite }, signal } = visit;
  let webhooks = await api.webhooks(signal);
  /** @type {Map<string, {checkup?: Checkup, at: number, version: string}>} */
  const checked = new Map();
  /** @type {Map<string, () => void>} */
  const healthDrawers = new Map();
  const list = h('div', { class: 'card webhooks' });
  const warning = refreshWarning();
  const offer = recoveryOffer((webhook) => recover(webhook, 'resumed'));
  const draw = redrawOnChange(list, (/** @type {Webhook[]} */ all) => (all.length === 0
    ? noWebhooks(canWrite)
    : linkTable('Webhooks', ['Endpoint', 'Health', 'Status', ...(canWrite ? ['Test'] : [])], all.map(cells))));

  async function refresh() {
    const before = webhooks;
    const fetched = await api.webhooks(signal);
    // A switch made meanwhile is newer than this answer.
    if (webhooks === before) draw(webhooks = fetched);
    return LIST_REFRESH_MS;
  }

  /** @param {Webhook} webhook */
  async function check(webhook) {
    // Noted first, so that one which cannot be checked does not hold up the rest.
    const entry = { ...checked.get(webhook.id), at: Date.now(), version: versionOf(webhook) };
    checked.set(webhook.id, entry);
    entry.checkup = await checkBriefly(webhook, signal, entry.checkup);
    healthDrawers.get(webhook.id)?.();
  }

  async function checkStalest() {
    /** @param {Webhook} webhook */
    const checkedAt = (webhook) => {
      const entry = checked.get(webhook.id);
      return entry?.version === versionOf(webhook) ? entry.at : 0;
    };
    const [stalest] = webhooks.toSorted((a, b) => checkedAt(a) - checkedAt(b));
    if (stalest && Date.now() - checkedAt(stalest) > RECHECK_AFTER_MS) await check(stalest);
    return webhooks.every(checkedAt) ? RECHECK_GAP_MS : FIRST_CHECK_GAP_MS;
  }

  /** @param {Webhook} webhook */
  function refreshNow(webhook) {
    refresh().then(() => check(webhooks.find(({ id }) => id === webhook.id) ?? webhook)).catch(warning.report);
  }

  /** @param {Webhook} changed */
  function switched(changed) {
    draw(webhooks = webhooks.map((webhook) => (webhook.id === changed.id ? changed : webhook)));
    offer.hear(changed);
    check(changed).catch(warning.report);
  }

  /**
   * @param {Webhook} webhook
   * @param {'resumed'} [purpose]
   */
  async function recover(webhook, purpose) {
    await openRecoverDialog({ visit, webhook, types: await api.eventTypes(signal), purpose }, () => {
      offer.withdraw();
      refreshNow(webhook);
    });
  }

  /**
   * Drawn apart from the table, so that an answer for one row does not replace a control that is being pressed.
   * @param {Webhook} webhook
   */
  function healthCell(webhook) {
    const cell = h('div', { class: 'health' });
    const drawCell = redrawOnChange(cell, (/** @type {{health?: Health}} */ { health }) => {
      const owed = owedText(health);
      const action = canWrite && button('Recover', () => recover(webhook), { id: `recover-${webhook.id}`, class: 'link-button' });
      return [
        healthLabel(webhook, health),
        owed && h('p', { class: 'hint' }, owed, action),
        Boolean(health?.warnings.length) && h('p', {}, badge('warn', 'Check its settings', 'alert')),
      ];
    });
    const redraw = () => drawCell({ health: currentHealth(webhook, checked.get(webhook.id)?.checkup) });
    healthDrawers.set(webhook.id, redraw);
    redraw();
    return cell;
  }

  /** @param {Webhook} webhook */
  function cells(webhook) {
    const about = [
      h('a', { class: 'row-link', id: webhook.id, href: links.log(webhook.id) }, endpoint(webhook)),
      h('p', { class: 'hint', dir: 'auto' }, webhook.description),
      h('div', { class: 'row tight' }, formatBadge(webhook), eventChips(webhook, 2)),
    ];
    if (!canWrite) return [about, healthCell(webhook), statusBadge(webhook)];
    const inactive = webhook.status === 'inactive';
    const test = async () => openTestDialog(webhook, await api.eventTypes(signal), signal, () => refreshNow(webhook));
    return [about, healthCell(webhook), activeSwitch(webhook, switched), button([icon('send'), 'Send test event'], test, {
      id: `test-${webhook.id}`, class: 'button small', disabled: inactive, title: inactive && 'An inactive webhook is sent nothing, not even a test.',
    })];
  }

  draw(webhooks);
  poll(signal, LIST_REFRESH_MS, refresh, warning.report);
  poll(signal, 0, checkStalest, (error) => error && warning.report(error));
  return h('div', { class: 'stack' },
    pageHeader('Webhooks', 'Get a signed request at your own URL, or a message in your chat, when something happens to a token.',
      canWrite && h('a', { class: 'button primary', href: links.newWebhook }, icon('plus'), 'New Webhook')),
    warning.element,
    offer.element,
    list);
}

/** @param {boolean} canWrite */
function noWebhooks(canWrite) {
  const advice = canWrite
    ? 'Add the URL of your endpoint or chat channel, choose the events it should hear about, then send it a test event.'
    : 'Your key is read-only. Sign in with one that has the webhooks:write scope to add a webhook.';
  return emptyState('webhook', h('h2', {}, 'No webhooks yet'), advice,
    canWrite && h('a', { class: 'button', href: links.newWebhook }, 'Add your first endpoint'));
}
