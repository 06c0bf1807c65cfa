// Switching a webhook off and on, and the offer to recover that follows.

import { api } from '../lib/api.js';
import { fill, h } from '../lib/dom.js';
import { button, notice } from '../ui/parts.js';

/** @import { Webhook } from '../lib/types.js' */

/**
 * @param {Webhook} webhook
 * @param {(webhook: Webhook) => void} switched
 */
export function activeSwitch({ id, url, status }, switched) {
  const active = status === 'active';
  const toggle = async () => switched(await api.updateWebhook(id, { status: active ? 'inactive' : 'active' }));
  return h('label', { class: 'switch', title: 'Nothing is sent or queued while a webhook is inactive.' },
    button(null, toggle, { id: `active-${id}`, class: null, role: 'switch', 'aria-checked': String(active), 'aria-label': `Active: ${url}` }),
    active ? 'Active' : 'Inactive');
}

/** @param {(webhook: Webhook) => unknown} recover */
export function recoveryOffer(recover) {
  const element = h('div', { role: 'status' });
  /** @param {Webhook} webhook One that has just been switched. */
  const hear = (webhook) => {
    const description = webhook.description && h('span', {}, ' (', h('bdi', {}, webhook.description), ')');
    fill(element, webhook.status === 'active' && notice('info',
      [h('strong', {}, h('bdi', {}, webhook.url), description, ' is active again. '),
        'What it missed is not sent unless you recover it.'],
      button('Recover what it missed', () => recover(webhook), { class: 'button small' })));
    element.scrollIntoView({ block: 'nearest' });
  };
  return { element, hear, withdraw: () => fill(element) };
}
