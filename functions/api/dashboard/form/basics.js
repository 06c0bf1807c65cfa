// The part of the form that is always open: where to send what.

import { h, redrawOnChange } from '../lib/dom.js';
import { checkbox, field, fieldGroup } from '../ui/form.js';
import { button, notice } from '../ui/parts.js';
import { FORMATS, isChat, TOKEN_USED } from '../webhook/labels.js';
import { periodInput, VERBATIM, wantsUsed } from './input.js';

/** @import { EventType, Format } from '../lib/types.js' */
/** @import { Draft, Input, Settings } from './input.js' */

/** @type {(settings: Settings) => Input<string>} */
export function urlInput(settings) {
  const name = 'url';
  const input = h('input', { ...VERBATIM, type: 'url', value: settings.url, placeholder: 'https://example.com/webhooks/tooken', required: true });
  const hints = [
    settings.secret_url && 'The rest of this URL is secret. Leave it as it is to keep it, or paste a whole new one.',
    settings.has_credentials && 'A user name and password are saved with this URL. If you change the URL, type them into it again, or they are dropped.',
  ];
  const hint = hints.filter(Boolean).join(' ')
    || 'A public HTTPS address that answers with a 2xx status within 10 seconds. It may be that of a chat, Splunk or Datadog, or the ARN of an SQS queue or an EventBridge bus.';
  let dropCredentials = false;
  const drop = button('Drop the saved credentials', () => {
    dropCredentials = true;
    drop.replaceWith(h('p', { class: 'hint' }, 'The credentials will be dropped when you save.'));
    input.focus();
  }, { class: 'button small' });
  const element = field({ name, label: 'Endpoint URL', hint }, input);
  // Sending a shortened URL back changes nothing, so there the button would not work.
  if (settings.has_credentials && !settings.secret_url) element.append(h('div', {}, drop));
  return { name, element, read: () => input.value.trim(), resend: () => dropCredentials };
}

/** @type {(settings: Settings) => Input} */
export function descriptionInput(settings) {
  const name = 'description';
  const input = h('input', { value: settings.description, placeholder: 'What this endpoint is for', autocomplete: 'off' });
  return { name, element: field({ name, label: 'Description (optional)' }, input), read: () => input.value.trim() || null };
}

/** @type {(settings: Settings, types: EventType[]) => Input<string[]>} */
export function eventsInput(settings, types) {
  const name = 'events';
  const descriptions = new Map(types.map((type) => [type.name, type.description]));
  for (const event of settings.events) {
    if (event !== '*' && !descriptions.has(event)) descriptions.set(event, 'No longer a listed event type.');
  }
  // Kept apart from the boxes, so that unticking "All events" brings the earlier choice back.
  const chosen = new Set(settings.events);
  const boxes = new Map(['*', ...descriptions.keys()].map((event) => [event, h('input')]));
  const [all, ...each] = [...boxes].map(([event, box]) => {
    box.addEventListener('input', () => (box.checked ? chosen.add(event) : chosen.delete(event)));
    if (event === '*') return checkbox(box, 'All events', 'Every type below, and any that is added later.');
    return checkbox(box, h('code', {}, event), descriptions.get(event) ?? '');
  });

  const warning = h('div', { role: 'status' });
  const warn = redrawOnChange(warning, (/** @type {Format | false} */ format) => format && notice('warn', [
    h('code', {}, TOKEN_USED),
    ' is high volume: it is sent for every request that a token authenticates. ',
    isChat(format) ? `It would flood the ${FORMATS[format]} channel. Choose only the other types, or thin it below.` : 'You can thin it below, or take it in batches.',
  ]));
  /** @param {Draft} draft */
  const follow = (draft) => {
    for (const [event, box] of boxes) {
      box.checked = chosen.has('*') || chosen.has(event);
      box.disabled = chosen.has('*') && event !== '*';
    }
    warn(wantsUsed(draft) && draft.format);
  };
  return {
    name,
    element: fieldGroup({ name, label: 'Events' }, h('div', { class: 'choices' }, all, h('div', {}, each)), warning),
    read: () => (chosen.has('*') ? ['*'] : [...descriptions.keys()].filter((event) => chosen.has(event))),
    follow,
  };
}

/** @type {(settings: Settings) => Input} */
export function usedIntervalInput({ used_interval_seconds: saved }) {
  const { name, element, read } = periodInput({
    name: 'used_interval_seconds',
    label: 'For each token, send one token.used every',
    hint: 'Up to a day. The first use in each interval is sent, and the rest are dropped. If empty, all are sent.',
    placeholder: 'Send all',
  }, saved, 60);
  return { name, element, read: () => (element.hidden ? saved : read()), follow: (draft) => (element.hidden = !wantsUsed(draft)) };
}
