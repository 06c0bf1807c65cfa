// How the service gets past a gateway: a secret URL, OAuth 2 and certificates. Saved secrets are never shown again.

import { ApiError } from '../lib/api.js';
import { fill, h } from '../lib/dom.js';
import { checkbox, field, fieldGroup } from '../ui/form.js';
import { button, facts } from '../ui/parts.js';
import { certificateText } from '../webhook/describe.js';
import { isArn, isService } from '../webhook/labels.js';
import { VERBATIM } from './input.js';

/** @import { Draft, Input, Settings } from './input.js' */

/** @type {(settings: Settings) => Input} */
export function secretUrlInput({ secret_url: saved }) {
  const name = 'secret_url';
  const box = h('input');
  let wanted = saved;
  box.addEventListener('input', () => (wanted = box.checked));
  const hint = `Only its host is shown again. The URL of a chat or a log service is always secret.${saved ? ' To turn this off, enter the whole URL again.' : ''}`;
  /** @param {Draft} draft */
  const follow = ({ url, format }) => Object.assign(box, { disabled: isService(format) || isArn(url), checked: !isArn(url) && (isService(format) || wanted) });
  return { name, element: checkbox(box, 'Keep the URL secret', hint), read: () => (box.disabled ? saved : wanted), follow };
}

/**
 * A checkbox that unfolds the controls of one setting, which is null without it.
 * @param {{name: string, label: string, toggle: string, hint: string}} text
 * @param {boolean} on
 * @param {HTMLElement} controls
 * @param {() => unknown} read
 * @returns {Input}
 */
function optional({ name, label, toggle, hint }, on, controls, read) {
  const box = h('input', { checked: on });
  const inset = h('div', { class: 'inset' }, controls);
  return {
    name,
    element: fieldGroup({ name, label }, checkbox(box, toggle, hint), inset),
    read: () => (box.checked ? read() : null),
    follow: () => (inset.hidden = !box.checked),
  };
}

/** @type {(settings: Settings) => Input} */
export function oauth2Input({ oauth2: saved }) {
  const name = 'oauth2';
  const hasSecret = saved !== null && !saved.by_certificate;
  const inputs = {
    token_url: h('input', { ...VERBATIM, type: 'url', value: saved?.token_url, placeholder: 'https://login.example.com/oauth/token' }),
    client_id: h('input', { ...VERBATIM, value: saved?.client_id }),
    client_secret: h('input', { type: 'password', autocomplete: 'new-password', placeholder: hasSecret ? 'Saved' : null }),
    scope: h('input', { ...VERBATIM, value: saved?.scope }),
    audience: h('input', { ...VERBATIM, value: saved?.audience }),
    resource: h('input', { ...VERBATIM, value: saved?.resource }),
  };
  const byCertificate = h('input', { checked: saved?.by_certificate ?? false });
  const follow = () => (inputs.client_secret.disabled = byCertificate.checked);
  byCertificate.addEventListener('input', follow);
  follow();
  /** @type {(part: keyof typeof inputs, label: string, hint?: string | null) => HTMLElement} */
  const part = (part, label, hint) => field({ name: `${name}.${part}`, label, hint }, inputs[part]);
  const controls = h('div', { class: 'stack' },
    part('token_url', 'Token URL'),
    h('div', { class: 'pair' },
      part('client_id', 'Client ID'),
      part('client_secret', 'Client secret', hasSecret ? 'If empty, the saved one is kept.' : null),
      part('scope', 'Scope (optional)'),
      part('audience', 'Audience (optional)'),
      part('resource', 'Resource (optional)')),
    checkbox(byCertificate, 'The server knows this client by its certificate', 'No secret is sent or kept. Give the certificate under TLS.'),
    h('p', { class: 'hint' }, 'Use a client that is limited to this endpoint. Whoever may edit this webhook can change its URL, scope, '
      + 'audience and resource without knowing the secret, and so receive any token that the client can get.'));

  const read = () => {
    const typed = Object.fromEntries(Object.entries(inputs).map(([key, input]) => [key, input.value.trim() || undefined]));
    /** @type {(part: string, message: string) => void} */
    const need = (part, message) => {
      if (!typed[part]) throw new ApiError(message, { field: `${name}.${part}` });
    };
    need('token_url', 'Enter the URL that issues access tokens.');
    need('client_id', 'Enter the client ID.');
    if (byCertificate.checked) return { ...typed, client_secret: undefined, by_certificate: true };
    if (!hasSecret || typed.token_url !== saved.token_url) {
      need('client_secret', hasSecret ? 'Enter the client secret again: the saved one is never sent to another token URL.' : 'Enter the client secret.');
    }
    return typed;
  };
  const hint = 'The client-credentials grant. The token is sent as Authorization: Bearer.';
  return optional({ name, label: 'OAuth 2', toggle: 'Get an access token first', hint }, saved !== null, controls, read);
}

/** @type {(settings: Settings) => Input} */
export function tlsInput({ tls: saved }) {
  const name = 'tls';
  const parts = {
    client_certificate: pemField('client_certificate', 'Client certificate', 'With its chain, if it has one.'),
    client_key: pemField('client_key', 'Client key', 'Not encrypted. It is never shown again.'),
    ca_certificate: pemField('ca_certificate', 'Authority to trust', 'For an endpoint with a private or self-signed certificate.'),
  };
  const editor = h('div', { class: 'stack' },
    saved && h('p', { class: 'hint' }, 'These replace all that is saved, so give again whatever should stay.'),
    Object.values(parts).map(({ element }) => element));
  const replace = () => {
    fill(controls, editor);
    parts.client_certificate.text.focus();
  };
  const controls = h('div', { class: 'stack tight' }, !saved ? editor : [
    facts([
      ['Client certificate', saved.client_certificate && certificateText(saved.client_certificate)],
      ['Trusted authority', saved.ca_certificate && certificateText(saved.ca_certificate)],
    ]),
    h('div', {}, button('Replace certificates', replace, { class: 'button small' })),
  ]);

  const read = () => {
    if (!controls.contains(editor)) return undefined;
    const given = Object.entries(parts).map(([part, { text }]) => [part, text.value]).filter(([, pem]) => pem.trim());
    if (given.length === 0) throw new ApiError('Give a client certificate with its key, an authority, or both.', { field: name });
    return Object.fromEntries(given);
  };
  const hint = 'Mutual TLS, or an authority that is trusted for this webhook alone. Paste PEM, or read a file in PEM or DER.';
  return optional({ name, label: 'TLS', toggle: 'Use certificates of your own', hint }, saved !== null, controls, read);
}

/**
 * @param {string} part
 * @param {string} label
 * @param {string} hint
 */
function pemField(part, label, hint) {
  const text = h('textarea', { ...VERBATIM, rows: 3, placeholder: '-----BEGIN …' });
  const picker = h('input', { type: 'file', hidden: true });
  picker.addEventListener('change', async () => {
    const file = picker.files?.[0];
    if (file) text.value = asPem(new Uint8Array(await file.arrayBuffer()), part === 'client_key' ? 'PRIVATE KEY' : 'CERTIFICATE');
    picker.value = '';
  });
  const choose = button('Read it from a file', () => picker.click(), { class: 'link-button' });
  return { text, element: field({ name: `tls.${part}`, label, hint: [hint, ' ', choose, picker] }, text) };
}

/**
 * A file's PEM. A binary file is wrapped as one block, which the API reads or says how to convert.
 * @param {Uint8Array} bytes
 * @param {string} label
 */
function asPem(bytes, label) {
  const text = new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(bytes);
  if (text.includes('-----BEGIN ') || !text.includes('\ufffd')) return text;
  return `-----BEGIN ${label}-----\n${btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''))}\n-----END ${label}-----\n`;
}
