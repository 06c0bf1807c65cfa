// The state of webhooks, deliveries and attempts, in plain words.

import { h } from '../lib/dom.js';
import { badge, chips } from '../ui/parts.js';

/** @import { Attempt, Delivery, Format, Tone, Webhook } from '../lib/types.js' */
/** @import { IconName } from '../ui/icons.js' */

/** @type {Record<Delivery['status'], {tone: Tone, text: string, icon: IconName}>} */
export const DELIVERY_STATUS = {
  succeeded: { tone: 'good', text: 'Succeeded', icon: 'check' },
  pending: { tone: 'warn', text: 'Pending', icon: 'clock' },
  failed: { tone: 'bad', text: 'Failed', icon: 'close' },
  cancelled: { tone: 'neutral', text: 'Cancelled', icon: 'pause' },
};

/** @type {Record<Format, string>} */
export const FORMATS = {
  tooken: 'Tooken JSON', slack: 'Slack', discord: 'Discord', teams: 'Microsoft Teams', google_chat: 'Google Chat', splunk: 'Splunk', datadog: 'Datadog',
};

/**
 * The log services, each with the header that carries its key.
 * @type {Partial<Record<Format, [name: string, value: string]>>}
 */
export const KEY_HEADERS = { splunk: ['Authorization', 'Splunk TOKEN'], datadog: ['DD-API-KEY', 'KEY'] };

/** The one type that is too frequent for the event history. */
export const TOKEN_USED = 'token.used';

/** @type {Record<string, [summary: string, explanation: string]>} */
const FAILURES = {
  timeout: ['Timed out', 'The endpoint did not answer within 10 seconds. Answer first and do slow work afterwards.'],
  dns: ['Host not found', 'The host name could not be looked up. Check the spelling of the URL and its DNS records.'],
  connect: ['No connection', 'The connection failed. Check that the server is running and that its firewall lets requests in.'],
  tls: ['TLS failed', 'A secure connection could not be made. Check that the certificate is current, complete and for this host, and any certificates saved with the webhook.'],
  auth: ['No access token', 'The OAuth 2 server gave no access token. Check the token URL, client ID, client secret and scope.'],
  role: ['Role refused', 'The AWS role could not be used. Editing the webhook shows the two policies that it needs.'],
  blocked: ['Address blocked', 'The URL leads to a private or reserved address, so nothing was sent. Use a public one.'],
  protocol: ['Bad response', 'The endpoint closed the connection early, or its answer was not valid HTTP.'],
};

/** @param {Webhook} webhook */
export function statusBadge({ status }) {
  return status === 'active' ? badge('good', 'Active') : badge('neutral', 'Inactive');
}

/**
 * The URL with its host standing out, cut to two lines.
 * @param {Webhook} webhook
 */
export function endpoint({ url }) {
  const [, scheme, host, rest] = /^(\w+:\/\/)?([^/?]*)(.*)$/s.exec(url) ?? [];
  return h('span', { class: 'endpoint', title: url }, h('span', {}, scheme), host, h('span', {}, rest));
}

/** @param {Webhook} webhook */
export function formatBadge({ format }) {
  return isService(format) && badge('neutral', FORMATS[format]);
}

/**
 * Whether an event of this type is about a webhook, whose id then stands where a token's does.
 * @param {string} event
 */
export function isHealthEvent(event) {
  return event.startsWith('webhook.');
}

/** @param {Format} format */
export function isService(format) {
  return format !== 'tooken';
}

/** @param {Format} format */
export function isChat(format) {
  return isService(format) && !(format in KEY_HEADERS);
}

/** @param {string} url */
export function isArn(url) {
  return url.startsWith('arn:');
}

/**
 * @param {Webhook} webhook
 * @param {number} [most]
 */
export function eventChips({ events }, most) {
  return events.includes('*') ? badge('info', 'All events') : chips(events, most);
}

/** @param {Pick<Delivery, 'status'>} delivery */
export function deliveryBadge({ status }) {
  const { tone, text, icon } = DELIVERY_STATUS[status];
  return badge(tone, text, icon);
}

/** @param {Delivery} delivery */
export function arrivedLaterBadge({ recovered_by }) {
  return recovered_by && badge('good', 'Arrived later');
}

/** @param {Delivery} delivery */
export function originBadges({ test, redelivery_of, event_count }) {
  return [event_count > 1 && badge('neutral', `${event_count} events`), test && badge('info', 'Test'), redelivery_of && badge('neutral', 'Redelivery')];
}

/** @param {Attempt} attempt */
export function attemptSummary({ status_code, error }) {
  return FAILURES[error?.kind ?? '']?.[0] ?? (status_code === null ? 'Failed' : `HTTP ${status_code}`);
}

/**
 * What went wrong and what to try.
 * @param {Attempt} attempt
 */
export function explainFailure({ status_code: code, error }) {
  if (!error) return null;
  if (error.kind !== 'status' || code === null) return FAILURES[error.kind]?.[1] ?? error.message;
  if (code >= 500) return 'The endpoint reported an error of its own. Its logs should say why.';
  if (code === 429) return 'The endpoint is getting too many requests. A rate limit on this webhook would pace them.';
  if (code === 410) return 'The endpoint says that it is gone. That is retried like any failure, unless the webhook is set to disable itself.';
  if (code === 404 || code === 405) return 'Nothing at this URL accepts a POST request. Check the path.';
  if (code === 401 || code === 403) return 'The endpoint refused access. Check its signing secret, and any custom headers or OAuth 2 settings.';
  if (code >= 400) return 'The endpoint rejected the request. Only a 2xx status counts as delivered.';
  return 'The endpoint answered with a redirect, which is never followed. Use the final URL instead.';
}
