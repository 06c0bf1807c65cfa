// What the inputs of the webhook form have in common.

import { ApiError } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { TIME_UNITS, wholeUnits } from '../lib/format.js';
import { field, select } from '../ui/form.js';
import { TOKEN_USED } from '../webhook/labels.js';

/** @import { Format, Webhook } from '../lib/types.js' */

/**
 * @typedef {Omit<Webhook, 'id' | 'status' | 'created_at' | 'updated_at' | 'failing_since' | 'disabled_reason'
 *   | 'paused_at' | 'acknowledged_until' | 'previous_secret_expires_at'>} Settings
 */

/** @typedef {{url: string, format: Format, events: string[]}} Draft What is chosen so far, which other inputs depend on. */

/**
 * @template [Value=unknown]
 * @typedef {object} Input
 * @property {string} name The request field.
 * @property {HTMLElement} element
 * @property {() => Value} read The value to send. Throws an `ApiError` when the text cannot be one.
 * @property {() => boolean} [resend] Whether to send the value although it is unchanged.
 * @property {(draft: Draft) => void} [follow] Hears each change to the form.
 */

/** For text that a browser should neither correct nor remember. */
export const VERBATIM = { autocomplete: 'off', autocapitalize: 'off', spellcheck: 'false' };

/** @param {Draft} draft */
export function wantsUsed({ events }) {
  return events.includes('*') || events.includes(TOKEN_USED);
}

/**
 * @param {string} name
 * @param {HTMLInputElement} input
 */
export function wholeNumber(name, input) {
  const text = input.value.trim();
  // Ten digits of days are still an exact number of seconds.
  if (!/^\d{0,10}$/.test(text)) throw new ApiError('Enter a whole number of up to ten digits, or leave it empty.', { field: name });
  return text ? Number(text) : null;
}

/**
 * A number and a unit, read as seconds.
 * @param {{name: string, label: string, hint: string, placeholder: string}} text
 * @param {number | null} seconds
 * @param {number} usualUnit In seconds.
 * @returns {Input<number | null>}
 */
export function periodInput({ placeholder, ...text }, seconds, usualUnit) {
  const saved = seconds === null ? null : wholeUnits(seconds);
  const input = h('input', { inputmode: 'numeric', value: saved?.count, placeholder });
  const unit = select(TIME_UNITS.map(([unitName, size]) => [size, `${unitName}s`]), saved?.size ?? usualUnit);
  unit.setAttribute('aria-label', `Unit of “${text.label}”`);
  const read = () => {
    const count = wholeNumber(text.name, input);
    return count === null ? null : count * Number(unit.value);
  };
  return { name: text.name, element: field(text, input, unit), read };
}
