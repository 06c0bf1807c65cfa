// How hard and how fast to try.

import { ApiError } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { TIME_UNITS, wholeUnits } from '../lib/format.js';
import { checkbox, field, select } from '../ui/form.js';
import { retriesText } from '../webhook/describe.js';
import { isChat, isService } from '../webhook/labels.js';
import { periodInput, VERBATIM, wholeNumber } from './input.js';

/** @import { Draft, Input, Settings } from './input.js' */

const HOUR = 3600;
const MINUTES = [1, 5, 30, 120, 600];
const A_DAY = [...MINUTES, ...[0.5, 1, 2, 4, 8, 8].map((hours) => hours * HOUR)];

/** @type {Record<string, number[] | null>} */
const PRESETS = {
  'The service’s default': null,
  'For 13 minutes': MINUTES,
  'For about a day': A_DAY,
  'For about three days': [...A_DAY, ...Array(4).fill(12 * HOUR)],
};
const CUSTOM = 'Custom';

/** @param {number[]} waits */
function writeWaits(waits) {
  return waits.map(wholeUnits).map(({ count, unit }) => `${count}${count ? unit[0] : 's'}`).join(', ');
}

/**
 * @param {string} text
 * @returns {number[] | null} Null if it is not a list of waits.
 */
function readWaits(text) {
  const waits = text.trim().toLowerCase().split(/\s*,\s*/).map((wait) => {
    const [, count, letter] = /^(\d{1,10}) ?([smhd]?)$/.exec(wait) ?? [];
    return Number(count) * (TIME_UNITS.find(([unit]) => unit[0] === letter)?.[1] ?? 1);
  });
  return waits.some(Number.isNaN) ? null : waits;
}

/** @type {(settings: Settings) => Input} */
export function retryScheduleInput({ retry_schedule: saved }) {
  const name = 'retry_schedule';
  const names = Object.keys(PRESETS);
  const preset = select([...names, CUSTOM].map((text) => [text, text]), names.find((text) => String(PRESETS[text]) === String(saved)) ?? CUSTOM);
  const custom = h('input', { ...VERBATIM, value: writeWaits(saved ?? MINUTES), 'aria-label': 'Waits between attempts' });
  const hint = h('span');
  const element = field({ name, label: 'Keep retrying', hint }, preset);
  preset.after(custom);

  const follow = () => {
    custom.hidden = preset.value !== CUSTOM;
    const waits = PRESETS[preset.value];
    if (waits) custom.value = writeWaits(waits);
    if (!custom.hidden) hint.textContent = 'The wait before each retry, such as 30s, 5m, 2h. Up to 20 waits of up to a day.';
    else if (waits) hint.textContent = `${retriesText(waits)}. The waits are ${writeWaits(waits)}.`;
    else hint.textContent = `${retriesText(MINUTES)}, unless the service’s operator has chosen otherwise.`;
  };
  const read = () => {
    if (preset.value !== CUSTOM) return PRESETS[preset.value];
    const waits = readWaits(custom.value);
    if (!waits) throw new ApiError('List the waits with commas between them, such as 30s, 5m, 2h.', { field: name });
    return waits;
  };
  return { name, element, read, follow };
}

/** @type {(settings: Settings) => Input} */
export function rateLimitInput(settings) {
  const name = 'rate_limit';
  const input = h('input', { inputmode: 'numeric', value: settings.rate_limit });
  /** @param {Draft} draft */
  const follow = ({ format }) => (input.placeholder = isChat(format) ? 'Automatic' : 'No limit');
  const text = { name, label: 'Rate limit', hint: 'From 1 to 1,000. Anything over the limit waits its turn; nothing is lost. If empty, a chat webhook keeps to its service’s rate.' };
  return { name, element: field(text, input, h('span', {}, 'requests a second')), read: () => wholeNumber(name, input), follow };
}

/** @type {(settings: Settings) => Input} */
export function disableAfterInput(settings) {
  return periodInput({
    name: 'disable_after_seconds',
    label: 'Disable after failing for',
    hint: 'If set, the webhook becomes inactive at the first failed attempt after it has been failing this long, or at once on 410 Gone. '
      + 'If empty, it never does, and a 410 is retried like any failure.',
    placeholder: 'Never',
  }, settings.disable_after_seconds, 24 * HOUR);
}

/** @type {(settings: Settings) => Input} */
export function respectRetryAfterInput({ format: savedFormat, respect_retry_after: saved }) {
  const box = h('input');
  let chosenByHand = false;
  box.addEventListener('input', () => (chosenByHand = true));
  /** @param {Draft} draft The API turns it on for a service's format, and off again without one, unless it is told otherwise. */
  const follow = ({ format }) => {
    if (!chosenByHand) box.checked = isService(format) === isService(savedFormat) ? saved : isService(format);
  };
  const hint = 'When the endpoint answers 429 or 503, wait as long as it asks before the next retry, up to an hour.';
  const element = checkbox(box, 'Respect Retry-After', hint);
  return { name: 'respect_retry_after', element, read: () => box.checked, resend: () => chosenByHand, follow };
}
