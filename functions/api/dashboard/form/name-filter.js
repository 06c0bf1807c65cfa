// The common filter, on a token's name, as fields that write its pattern.

import { ApiError } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { prettyJson } from '../lib/json.js';
import { checkbox, field, select } from '../ui/form.js';
import { isHealthEvent } from '../webhook/labels.js';
import { VERBATIM } from './input.js';

/** @typedef {{how: string, text: string, orNameless: boolean}} NameRule */

const NAMELESS = { exists: false };

/** @param {NameRule} rule */
function toPattern({ how, text, orNameless }) {
  return { data: { name: [how === 'prefix' ? { prefix: text } : text, ...(orNameless ? [NAMELESS] : [])] } };
}

/**
 * The rule that writes exactly this pattern. Any other is `custom`.
 * @param {string} json
 * @returns {NameRule}
 */
function fromPattern(json) {
  const none = { how: json.trim() ? 'custom' : 'any', text: '', orNameless: false };
  try {
    const pattern = JSON.parse(json);
    const [first, second] = pattern.data.name;
    const rule = { how: typeof first === 'string' ? 'exact' : 'prefix', text: first.prefix ?? first, orNameless: second !== undefined };
    return typeof rule.text === 'string' && rule.text && JSON.stringify(toPattern(rule)) === JSON.stringify(pattern) ? rule : none;
  } catch {
    return none;
  }
}

/** @param {HTMLTextAreaElement} pattern The fields follow it, and write it. */
export function nameFilterFields(pattern) {
  const how = select([['any', 'Any name'], ['prefix', 'Starts with'], ['exact', 'Is exactly'], ['custom', 'As the pattern says']]);
  const text = h('input', { ...VERBATIM, placeholder: 'ci-' });
  const orNameless = h('input');
  const textField = field({ name: 'name-text', label: 'This text', hint: 'Letter case matters.' }, text);
  const namelessField = checkbox(orNameless, 'Also send what has no name', 'Such as the alert that another webhook is failing, or an event about a token that has none.');
  let isChosenByHand = false;
  let wantsAlerts = false;
  /** A pattern that the fields cannot write is kept, so that trying them does not lose it. */
  let custom = '';

  const unfold = () => {
    textField.hidden = namelessField.hidden = how.value === 'any' || how.value === 'custom';
    how.options[how.length - 1].hidden = !custom;
  };
  const read = () => {
    const rule = fromPattern(pattern.value);
    [how.value, text.value, orNameless.checked] = [rule.how, rule.text, rule.orNameless];
    custom = rule.how === 'custom' ? pattern.value : '';
    isChosenByHand = rule.how === 'prefix' || rule.how === 'exact';
    unfold();
  };
  const write = () => {
    unfold();
    if (!isChosenByHand) orNameless.checked = wantsAlerts;
    const rule = { how: how.value, text: text.value, orNameless: orNameless.checked };
    if (how.value === 'custom') pattern.value = custom;
    else pattern.value = how.value === 'any' || !text.value ? '' : prettyJson(toPattern(rule));
  };
  orNameless.addEventListener('input', () => (isChosenByHand = true));
  pattern.addEventListener('input', read);
  read();
  return {
    element: h('div', { class: 'stack', oninput: write },
      h('div', { class: 'pair' }, field({ name: 'name-how', label: 'Token name' }, how), textField), namelessField),
    /** A rule without its text must not be saved as no filter at all. */
    check() {
      if (!textField.hidden && !text.value) throw new ApiError('Enter the text, or choose Any name.', { field: 'name-text' });
    },
    /** @param {string[]} events The types that are ticked. */
    follow(events) {
      wantsAlerts = events.some((event) => event === '*' || isHealthEvent(event));
      if (!isChosenByHand && !textField.hidden) write();
    },
  };
}
