// Creating and editing a webhook.

import { oauth2Input, secretUrlInput, tlsInput } from '../form/access.js';
import { descriptionInput, eventsInput, urlInput, usedIntervalInput } from '../form/basics.js';
import { filterInput } from '../form/filter.js';
import { batchSizeInput, formatInput } from '../form/format.js';
import { headersInput } from '../form/headers.js';
import { disableAfterInput, rateLimitInput, respectRetryAfterInput, retryScheduleInput } from '../form/retries.js';
import { roleInput } from '../form/role.js';
import { api, ApiError } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { links } from '../lib/routes.js';
import { form, submitButton } from '../ui/form.js';
import { breadcrumbs, pageHeader, toast } from '../ui/parts.js';
import { FORMATS, isChat, isService } from '../webhook/labels.js';
import { showSecret } from '../webhook/secret.js';

/** @import { Input, Settings } from '../form/input.js' */
/** @import { EventType, Page, Session, Visit } from '../lib/types.js' */

/** @type {Settings} */
const BLANK = {
  url: '',
  has_credentials: false,
  description: null,
  events: [],
  headers: [],
  filter: null,
  rate_limit: null,
  respect_retry_after: false,
  disable_after_seconds: null,
  used_interval_seconds: null,
  retry_schedule: null,
  format: 'tooken',
  batch_size: null,
  role_arn: null,
  secret_url: false,
  oauth2: null,
  tls: null,
};

/** @type {Page} */
export async function newWebhookPage(visit) {
  const { session, signal } = visit;
  requireWrite(session);
  /** @param {object} changes */
  const create = async (changes) => {
    if (!('url' in changes)) throw new ApiError('Enter the URL of your endpoint.', { field: 'url' });
    if (!('events' in changes)) throw new ApiError('Choose at least one event.', { field: 'events' });
    const { id, format, secret } = await api.createWebhook(changes);
    // Replacing keeps the back button from returning to a form that is already saved.
    if (!signal.aborted) location.replace(links.log(id));
    // No such service checks a signature, so there the secret has no use.
    if (isService(format)) toast(`Webhook created. Send a test event to see it in ${isChat(format) ? 'the chat' : FORMATS[format]}.`);
    else showSecret('Webhook created', secret);
  };
  return h('div', { class: 'stack narrow' },
    breadcrumbs(['Webhooks', links.webhooks], ['New']),
    pageHeader('New Webhook', 'Each event you choose is sent to your endpoint as a signed POST request, or to your chat as a message.'),
    settingsForm(visit, BLANK, await api.eventTypes(signal), create, links.webhooks));
}

/** @type {Page} */
export async function editWebhookPage(visit) {
  const { session, ids: [id], signal } = visit;
  requireWrite(session);
  const [webhook, types] = await Promise.all([api.webhook(id, signal), api.eventTypes(signal)]);
  /** @param {object} changes */
  const update = async (changes) => {
    if (Object.keys(changes).length > 0) await api.updateWebhook(id, changes);
    toast('Webhook saved');
    if (!signal.aborted) location.replace(links.settings(id));
  };
  return h('div', { class: 'stack narrow' },
    breadcrumbs(['Webhooks', links.webhooks], [id, links.log(id)], ['Edit']),
    pageHeader('Edit webhook', 'Retries that are still waiting will use the new URL and credentials.'),
    settingsForm(visit, webhook, types, update, links.settings(id)));
}

/** @param {Session} session */
function requireWrite({ canWrite }) {
  if (!canWrite) throw new ApiError('Your key is read-only: changes need the webhooks:write scope.', { status: 403 });
}

/**
 * @param {Visit} visit
 * @param {Settings} settings
 * @param {EventType[]} types
 * @param {(changes: object) => Promise<void>} save
 * @param {string} cancelLink
 */
function settingsForm(visit, settings, types, save, cancelLink) {
  const [url, format, events] = [urlInput(settings), formatInput(settings), eventsInput(settings, types)];
  const basics = [url, roleInput(settings, visit), format, descriptionInput(settings), events, usedIntervalInput(settings), batchSizeInput(settings)];
  /** @type {[title: string, hint: string, inputs: Input[]][]} */
  const folds = [
    ['Filter', 'Send only some of these events', [filterInput(settings, types, visit)]],
    ['Retries and pace', 'How long to retry, rate limit, when to give up',
      [retryScheduleInput, rateLimitInput, disableAfterInput, respectRetryAfterInput].map((make) => make(settings))],
    ['Authentication', 'Custom headers, OAuth 2, certificates, secret URL',
      [headersInput, oauth2Input, tlsInput, secretUrlInput].map((make) => make(settings))],
  ];
  /** @type {Input[]} */
  const inputs = [...basics, ...folds.flatMap(([, , folded]) => folded)];
  // The draft is read anew for each, since the format follows the URL and others follow the format.
  const follow = () => inputs.forEach((input) => input.follow?.({ url: url.read(), format: format.read(), events: events.read() }));
  follow();

  const before = inputs.map((input) => JSON.stringify(input.read()));
  // Only what changed is sent: the form does not know the saved secrets.
  const changes = () => Object.fromEntries(inputs
    .filter((input, index) => input.resend?.() || JSON.stringify(input.read()) !== before[index])
    .map((input) => [input.name, input.read()]));

  const implied = isService(settings.format) ? ['secret_url', 'respect_retry_after'] : [];
  /** @param {Input} input */
  const isSet = ({ name }) => !implied.includes(name)
    && JSON.stringify(Reflect.get(settings, name)) !== JSON.stringify(Reflect.get(BLANK, name));
  const element = form(() => save(changes()), [
    h('div', { class: 'card card-body stack' }, basics.map((input) => input.element)),
    h('div', { class: 'card' }, folds.map(([title, hint, folded]) => h('details', { open: folded.some(isSet) },
      h('summary', {}, title, h('span', { class: 'hint' }, hint)),
      h('div', { class: 'card-body stack' }, folded.map((input) => input.element))))),
  ], [h('a', { class: 'button', href: cancelLink }, 'Cancel'), submitButton('Save')]);
  element.addEventListener('input', follow);
  return element;
}
