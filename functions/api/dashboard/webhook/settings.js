// The Configuration tab of a webhook.

import { api } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { absoluteTime, period, plural } from '../lib/format.js';
import { writeJson } from '../lib/json.js';
import { links } from '../lib/routes.js';
import { codeBlock } from '../ui/code.js';
import { confirmDialog } from '../ui/dialog.js';
import { button, card, chips, facts, notice, toast } from '../ui/parts.js';
import { certificateText, retriesText } from './describe.js';
import { eventChips, FORMATS, isChat } from './labels.js';
import { openRotateDialog, overlapAdvice, verificationSnippet } from './secret.js';

/** @import { Child, Visit, Webhook } from '../lib/types.js' */

/**
 * @param {Webhook} webhook
 * @param {Visit} visit
 * @param {(webhook: Webhook) => void} changed
 */
export function settingsCards(webhook, { session: { canWrite }, signal }, changed) {
  const rotate = button('Rotate secret', () => openRotateDialog(webhook, signal, changed), { id: 'rotate', class: 'button small' });
  const endOverlap = button('Retire the old secret', () => confirmEndOverlap(webhook, signal, changed), { class: 'button small' });
  const remove = button('Delete webhook', () => confirmDelete(webhook, signal), { id: 'delete', class: 'button small danger' });
  const undismiss = button('Count them again', async () => changed(await api.updateWebhook(webhook.id, { acknowledged_until: null })),
    { class: 'link-button' });
  return [
    card('Settings', null, summary(webhook, canWrite && undismiss)),
    card('Signing secret', canWrite && rotate,
      webhook.previous_secret_expires_at && notice('info',
        ['Requests are signed with both the old and the new secret until ', absoluteTime(webhook.previous_secret_expires_at), '.'],
        canWrite && endOverlap),
      webhook.previous_secret_expires_at && overlapAdvice(),
      h('p', { class: 'muted' }, 'The secret is shown only when it is made; rotate it if it is lost or leaked. Check each request like this:'),
      verificationSnippet()),
    canWrite && card('Delete', remove,
      h('p', { class: 'muted' }, 'Deleting cannot be undone. To stop deliveries for a while, make the webhook inactive instead.')),
  ];
}

/**
 * @param {Webhook} webhook
 * @param {Child} undismiss
 */
function summary(webhook, undismiss) {
  /** @param {string} text */
  const unset = (text) => h('span', { class: 'muted' }, text);
  const { oauth2, tls, used_interval_seconds: usedInterval } = webhook;
  return facts([
    ['URL', [webhook.url, webhook.secret_url && unset(' (the rest is secret)')]],
    ['AWS role', webhook.role_arn],
    ['Format', FORMATS[webhook.format]],
    ['Batches', webhook.batch_size !== null && `Up to ${webhook.batch_size} events`],
    ['Events', eventChips(webhook)],
    ['token.used', usedInterval !== null && `At most one for each token every ${period(usedInterval)}`],
    ['Basic authentication', webhook.has_credentials && 'A user name and password are saved with the URL'],
    ['OAuth 2', oauth2 && `Client ${oauth2.client_id} at ${oauth2.token_url}`],
    ['OAuth 2 scope', oauth2?.scope],
    ['OAuth 2 audience', oauth2?.audience],
    ['OAuth 2 resource', oauth2?.resource],
    ['OAuth 2 secret', oauth2?.by_certificate && 'None: the client is known by its certificate'],
    ['Client certificate', tls?.client_certificate && certificateText(tls.client_certificate)],
    ['Trusted authority', tls?.ca_certificate && certificateText(tls.ca_certificate)],
    ['Custom headers', webhook.headers.length > 0 ? chips(webhook.headers) : unset('None')],
    ['Filter', webhook.filter ? codeBlock('Filter', writeJson(webhook.filter)) : unset('None')],
    ['Rate limit', webhook.rate_limit ? `${plural(webhook.rate_limit, 'request')} a second` : unset(isChat(webhook.format) ? 'The chat service’s own' : 'None')],
    ['Retries', webhook.retry_schedule ? retriesText(webhook.retry_schedule) : unset('The service’s default')],
    ['Disable after failing for', webhook.disable_after_seconds ? period(webhook.disable_after_seconds) : unset('Never')],
    ['Retry-After', webhook.respect_retry_after ? 'Respected' : unset('Ignored')],
    ['Dismissed', webhook.acknowledged_until && ['Events lost before ', absoluteTime(webhook.acknowledged_until), '. ', undismiss]],
    ['Created', absoluteTime(webhook.created_at)],
    ['Last changed', absoluteTime(webhook.updated_at)],
  ]);
}

/**
 * @param {Webhook} webhook
 * @param {AbortSignal} signal
 * @param {(webhook: Webhook) => void} changed
 */
function confirmEndOverlap(webhook, signal, changed) {
  confirmDialog({
    title: 'Retire the old secret now?',
    signal,
    content: [h('p', {}, 'Only the new secret will sign requests. An endpoint that still uses the old one will reject them.')],
    confirm: 'Retire',
    kind: 'danger',
    action: () => api.endOverlap(webhook.id),
    done: () => {
      changed({ ...webhook, previous_secret_expires_at: null });
      document.getElementById('rotate')?.focus();
      toast('The old secret is retired');
    },
  });
}

/**
 * @param {Webhook} webhook
 * @param {AbortSignal} signal
 */
function confirmDelete(webhook, signal) {
  confirmDialog({
    title: 'Delete this webhook?',
    signal,
    content: [
      h('p', {}, h('strong', {}, webhook.url), ' will get nothing more, not even retries that are waiting. This cannot be undone.'),
    ],
    confirm: 'Delete',
    kind: 'danger',
    action: () => api.deleteWebhook(webhook.id),
    done: () => {
      toast('Webhook deleted');
      if (!signal.aborted) location.replace(links.webhooks);
    },
  });
}
