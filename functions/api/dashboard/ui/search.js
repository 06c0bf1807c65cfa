import { h } from '../lib/dom.js';
import { icon } from './icons.js';

/**
 * @param {string} label
 * @param {string | null} value
 * @param {(text: string) => void} search
 */
export function searchBox(label, value, search) {
  const input = h('input', { type: 'search', value, placeholder: label, 'aria-label': label, spellcheck: 'false', autocapitalize: 'off' });
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    search(input.value.trim());
  };
  return h('form', { class: 'search', role: 'search', onsubmit }, icon('search'), input, h('button', { class: 'button primary' }, 'Search'));
}
