// The shape of a webhook's requests: its format, which follows from its URL, and batches.

import { h, redrawOnChange } from '../lib/dom.js';
import { field, select } from '../ui/form.js';
import { notice } from '../ui/parts.js';
import { FORMATS, isArn, isChat, KEY_HEADERS } from '../webhook/labels.js';
import { wantsUsed, wholeNumber } from './input.js';

/** @import { Format } from '../lib/types.js' */
/** @import { Draft, Input, Settings } from './input.js' */

/**
 * Matched against the host and the path.
 * @type {[RegExp, Format][]}
 */
const SERVICE_URLS = [
  [/^hooks\.slack(-gov)?\.com\/services\//, 'slack'],
  [/^(\w+\.)?discord(app)?\.com\/api\/(v\d+\/)?webhooks\/[^/]+\/[^/]+\/?$/, 'discord'],
  [/^[\w.-]+\.(logic\.azure\.com|api\.powerplatform\.com)\/(.*\/)?workflows\//, 'teams'],
  [/^[\w.-]+\.webhook\.office\.com\//, 'teams'],
  [/^chat\.googleapis\.com\/v1\/spaces\//, 'google_chat'],
  [/\/services\/collector(\/event(\/1\.0)?)?\/?$/, 'splunk'],
  [/^http-intake\.logs\.([\w-]+\.)?(datadoghq\.(com|eu)|ddog-gov\.com)\//, 'datadog'],
];

/** @param {string} text */
function formatOf(text) {
  if (!URL.canParse(text)) return undefined;
  const { hostname, pathname } = new URL(text);
  return SERVICE_URLS.find(([pattern]) => pattern.test(hostname + pathname))?.[1];
}

/** @type {(settings: Settings) => Input<Format>} */
export function formatInput(settings) {
  const name = 'format';
  const choice = select(Object.entries(FORMATS), settings.format);
  const read = () => /** @type {Format} */ (element.hidden ? 'tooken' : choice.value);
  const remark = h('div', { role: 'status' });
  const element = h('div', { class: 'stack tight' }, field({ name, label: 'Format' }, choice), remark);
  const draw = redrawOnChange(remark, (/** @type {{guess?: Format, format: Format}} */ { guess, format }) => {
    if (guess && guess !== format) return notice('warn', `This looks like a ${FORMATS[guess]} URL, which needs the ${FORMATS[guess]} format.`);
    return format !== 'tooken' && notice('info', [
      guess && `This looks like a ${FORMATS[guess]} URL, so that format is chosen. `,
      ...(isChat(format)
        ? ['Each event is posted as a short message. ']
        : ['Give its key under Authentication, as the header ', h('code', {}, KEY_HEADERS[format]?.join(': ')), '. ']),
      'The URL is a secret: once it is saved, only its host is shown.',
    ]);
  });
  let chosenByHand = false;
  choice.addEventListener('input', () => (chosenByHand = true));
  /** @param {Draft} draft */
  const follow = ({ url }) => {
    const guess = formatOf(url);
    element.hidden = isArn(url);
    // Opening the form must not change a saved webhook.
    if (!chosenByHand) choice.value = (url !== settings.url && guess) || settings.format;
    draw({ guess, format: read() });
  };
  return { name, element, read, follow };
}

/** @type {(settings: Settings) => Input} */
export function batchSizeInput({ batch_size: saved }) {
  const name = 'batch_size';
  const input = h('input', { inputmode: 'numeric', value: saved });
  const hint = 'From 2 to 100. Uses that are at hand together then share a request, and every body is a list of events. Nothing waits to fill one.';
  const element = field({ name, label: 'Send token.used in batches of up to', hint }, input);
  /** @param {Draft} draft */
  const follow = (draft) => {
    element.hidden = isChat(draft.format) || (saved === null && !wantsUsed(draft));
    input.placeholder = draft.format in KEY_HEADERS ? '100' : 'One at a time';
  };
  return { name, element, read: () => (element.hidden ? null : wholeNumber(name, input)), follow };
}
