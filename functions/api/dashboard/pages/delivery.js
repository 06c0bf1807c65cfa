// One delivery: what was sent, and what came of each attempt.

import { api } from '../lib/api.js';
import { h, redrawOnChange } from '../lib/dom.js';
import { absoluteTime, duration, relativeTime } from '../lib/format.js';
import { poll, untilNextChange } from '../lib/poll.js';
import { links } from '../lib/routes.js';
import { bodyViewer, codeBlock } from '../ui/code.js';
import { confirmDialog } from '../ui/dialog.js';
import { icon } from '../ui/icons.js';
import { breadcrumbs, button, card, facts, notice, pageHeader, refreshWarning, toast } from '../ui/parts.js';
import { arrivedLaterBadge, attemptSummary, deliveryBadge, explainFailure, isHealthEvent, originBadges, TOKEN_USED } from '../webhook/labels.js';

/** @import { Attempt, Child, Delivery, Page, Session, Tone, Webhook } from '../lib/types.js' */
/** @import { IconName } from '../ui/icons.js' */

/** @type {Page} */
export async function deliveryPage({ session, ids: [webhookId, id], signal }) {
  const [webhook, first] = await Promise.all([api.webhook(webhookId, signal), api.delivery(webhookId, id, signal)]);
  const inactive = webhook.status === 'inactive';
  const timeline = h('ol', { class: 'timeline', 'aria-label': 'Attempts' });
  const badges = h('span', { class: 'row tight', role: 'status' });
  const action = h('div');
  const arrival = h('div', { role: 'status' });
  const drawers = [
    redrawOnChange(badges, (/** @type {Delivery} */ delivery) =>
      [deliveryBadge(delivery), arrivedLaterBadge(delivery), ...originBadges(delivery)]),
    redrawOnChange(action, (/** @type {Delivery} */ { status, recovered_by }) =>
      session.canWrite && !recovered_by && button([icon('redo'), 'Redeliver'], askFirst,
        { id: 'redeliver', class: status === 'failed' || status === 'cancelled' ? 'button primary' : 'button', disabled: inactive })),
    redrawOnChange(arrival, arrivalNotice),
    redrawOnChange(timeline, (/** @type {Delivery} */ delivery) => [...delivery.attempts.map(attemptStep), lastStep(delivery)]),
  ];
  /** @param {Delivery} delivery */
  const show = (delivery) => {
    drawers.forEach((draw) => draw(delivery));
    return untilNextChange(delivery);
  };

  /** @param {Delivery} again */
  function follow(again) {
    toast('Redelivery queued');
    if (!signal.aborted) location.assign(links.delivery(again));
  }

  /** The event may have arrived since the page was drawn. */
  async function askFirst() {
    const current = await api.delivery(webhookId, id, signal);
    show(current);
    if (current.recovered_by) return;
    if (current.status !== 'succeeded') return follow(await api.redeliver(webhookId, id));
    confirmDialog({
      title: 'Send this event again?',
      signal,
      content: [h('p', {}, 'It has already arrived, so your endpoint will get a duplicate with the same Webhook-Id.')],
      confirm: 'Send again',
      action: () => api.redeliver(webhookId, id),
      done: follow,
    });
  }

  const warning = refreshWarning();
  poll(signal, show(first), async () => show(await api.delivery(webhookId, id, signal)), warning.report);
  return h('div', { class: 'stack' },
    breadcrumbs(['Webhooks', links.webhooks], [webhookId, links.log(webhookId)], ['Delivery']),
    pageHeader(first.event, badges, action),
    arrival,
    inactive && notice('neutral', 'This webhook is inactive, so nothing can be redelivered to it.'),
    warning.element,
    h('div', { class: 'columns' },
      card('Attempts', null, timeline),
      h('div', { class: 'stack' },
        card('Request body', null, bodyViewer('Request body', first.body)),
        card('Details', null, details(session, webhook, first)))));
}

/** @param {Delivery} delivery */
function arrivalNotice({ webhook_id, recovered_by }) {
  return recovered_by && notice('good', 'This event has since arrived, so there is nothing to send again.',
    h('a', { class: 'button small', href: links.delivery({ webhook_id, id: recovered_by }) }, 'See how it arrived'));
}

/**
 * @param {Session} session
 * @param {Webhook} webhook
 * @param {Delivery} delivery
 */
function details({ canReadEvents }, webhook, { id, event, event_id, event_count, token_id, test, created_at, redelivery_of }) {
  /** @type {(href: string, text: string) => HTMLElement} */
  const idLink = (href, text) => h('a', { href }, h('code', {}, text));
  /** @param {Record<string, string>} query */
  const inLog = (query) => links.log(webhook.id, new URLSearchParams(query));
  const inHistory = canReadEvents && !test && event !== TOKEN_USED;
  return facts([
    ['Current URL', webhook.url],
    [isHealthEvent(event) ? 'About' : 'Token', token_id && idLink(inHistory ? links.search(token_id) : inLog({ token_id }), token_id)],
    [event_count > 1 ? 'Batch ID' : 'Event ID', idLink(inHistory ? links.event(event_id) : inLog({ event_id }), event_id)],
    ['Delivery ID', h('code', {}, id)],
    ['Redelivery of', redelivery_of && idLink(links.delivery({ webhook_id: webhook.id, id: redelivery_of }), redelivery_of)],
    ['Created', absoluteTime(created_at)],
  ]);
}

/**
 * @param {Tone} tone
 * @param {IconName} iconName
 * @param {...Child} content
 */
function step(tone, iconName, ...content) {
  return h('li', {}, h('span', { class: `marker ${tone}` }, icon(iconName)), h('div', { class: 'stack tight' }, content));
}

/**
 * @param {Attempt} attempt
 * @param {number} index
 * @param {Attempt[]} attempts
 */
function attemptStep(attempt, index, attempts) {
  const { number, error } = attempt;
  const explanation = explainFailure(attempt);
  const saidAbove = index > 0 && explainFailure(attempts[index - 1]) === explanation;
  return step(error ? 'bad' : 'good', error ? 'close' : 'check',
    h('div', { class: 'row spread' },
      h('h3', {}, `Attempt ${number}: ${attemptSummary(attempt)}`),
      h('span', { class: 'hint' }, `${duration(attempt.duration_ms)} · `, absoluteTime(attempt.started_at))),
    explanation && !saidAbove && h('p', {}, explanation),
    error && error.kind !== 'status' && h('p', { class: 'hint' }, error.message),
    response(attempt, attempts[index - 1]));
}

/**
 * @param {Attempt} attempt
 * @param {Attempt} [previous]
 */
function response({ number, status_code, response_body }, previous) {
  if (!response_body) return status_code !== null && h('p', { class: 'hint' }, 'The response had no body.');
  if (response_body === previous?.response_body) return h('p', { class: 'hint' }, 'The response was the same as before.');
  return codeBlock(`Response to attempt ${number}`, response_body);
}

/** @param {Delivery} delivery */
function lastStep({ status, attempts, next_attempt_at, recovered_by }) {
  switch (status) {
    case 'pending':
      return step('warn', 'clock',
        h('h3', {}, attempts.length > 0 ? 'Next retry ' : 'First attempt ',
          next_attempt_at ? relativeTime(next_attempt_at, 'any moment now') : 'any moment now'),
        next_attempt_at && h('p', { class: 'hint' }, 'Due ', absoluteTime(next_attempt_at)));
    case 'failed':
      return step('neutral', 'pause', h('h3', {}, 'No more retries'),
        h('p', { class: 'hint' }, recovered_by ? 'Another delivery brought the event.' : 'Redeliver it once the endpoint is fixed.'));
    case 'cancelled':
      return step('neutral', 'pause', h('h3', {}, 'Cancelled'),
        h('p', { class: 'hint' }, 'The webhook was inactive when the next attempt fell due.'));
    default:
      return null;
  }
}
