// Where an event went, and where it did not and why.

import { h } from '../lib/dom.js';
import { plural } from '../lib/format.js';
import { links } from '../lib/routes.js';
import { badge } from '../ui/parts.js';
import { linkTable } from '../ui/table.js';
import { endpoint, isHealthEvent } from '../webhook/labels.js';

/** @import { EventDetail, Webhook } from '../lib/types.js' */
/** @typedef {{label: HTMLElement, why: string, href?: string}} Outcome */

/** @type {Record<string, string>} */
const SKIPPED = {
  inactive: 'The webhook was inactive. Recovering what it missed can still send this event.',
  filter: 'The webhook’s filter did not match.',
};

/**
 * @param {EventDetail} event
 * @param {Webhook[]} webhooks
 */
export function destinationTable(event, webhooks) {
  const involved = [...event.deliveries, ...event.waiting, ...event.skipped].map(({ webhook_id }) => webhook_id);
  const rows = [...new Set([...involved, ...webhooks.map(({ id }) => id)])].map((id) => {
    const webhook = webhooks.find((candidate) => candidate.id === id);
    const { label, why, href } = delivered(event, id) ?? queued(event, id)
      ?? { label: badge('neutral', 'Not sent'), why: whyNotSent(event, id, webhook) };
    const name = webhook
      ? [h('a', { class: 'row-link', id, href: href ?? links.log(id) }, endpoint(webhook)), h('p', { class: 'hint', dir: 'auto' }, webhook.description)]
      : h('code', {}, id);
    return [name, label, h('span', { class: 'muted' }, why)];
  });
  return rows.length > 0
    ? linkTable('Where it went', ['Webhook', 'Outcome', 'Why'], rows)
    : h('p', { class: 'card-body muted' }, 'Nowhere: this workspace has no webhooks.');
}

/**
 * @param {EventDetail} event
 * @param {string} webhookId
 * @returns {Outcome | undefined}
 */
function delivered({ deliveries }, webhookId) {
  const own = deliveries.filter(({ webhook_id }) => webhook_id === webhookId);
  const decisive = own.find(({ status }) => status === 'succeeded') ?? own.find(({ status }) => status === 'pending') ?? own.at(-1);
  if (!decisive) return undefined;
  const href = links.delivery({ webhook_id: webhookId, id: decisive.delivery_id });
  const again = own.length > 1 ? ` It was sent again ${plural(own.length - 1, 'time')}.` : '';
  const outcomes = {
    succeeded: { label: badge('good', 'Arrived', 'check'), why: `The endpoint accepted it.${again}` },
    pending: { label: badge('warn', 'Pending', 'clock'), why: `An attempt is under way or still to come.${again}` },
    failed: { label: badge('bad', 'Undelivered', 'close'), why: `Every attempt failed.${again}` },
    cancelled: { label: badge('bad', 'Undelivered', 'pause'), why: `The webhook was inactive when an attempt fell due.${again}` },
  };
  return { ...outcomes[decisive.status], href };
}

/**
 * @param {EventDetail} event
 * @param {string} webhookId
 * @returns {Outcome | undefined}
 */
function queued({ waiting }, webhookId) {
  if (!waiting.some(({ webhook_id }) => webhook_id === webhookId)) return undefined;
  return { label: badge('info', 'Waiting', 'clock'), why: 'It is queued for this webhook, and no attempt has been made yet.' };
}

/**
 * The history records only `skipped`. The rest follows from the webhook as it is now, and is worded so.
 * @param {EventDetail} event
 * @param {string} webhookId
 * @param {Webhook} [webhook]
 */
function whyNotSent({ event, data, received_at, skipped }, webhookId, webhook) {
  const reason = skipped.find(({ webhook_id }) => webhook_id === webhookId)?.reason;
  if (reason || !webhook) return SKIPPED[reason ?? ''] ?? reason ?? '';
  if (Date.parse(webhook.created_at) > Date.parse(received_at)) return 'The webhook did not exist yet.';
  if (isHealthEvent(event) && data.id === webhookId) return 'A webhook is never told about itself.';
  if (!webhook.events.includes('*') && !webhook.events.includes(event)) return 'The webhook does not subscribe to this type.';
  return 'The webhook may have subscribed to this type later.';
}
