// The filter, and a trial of it by the service's own matcher.

import { api, ApiError } from '../lib/api.js';
import { fill, h } from '../lib/dom.js';
import { indentJson, prettyJson, readJson } from '../lib/json.js';
import { field, select } from '../ui/form.js';
import { button, notice } from '../ui/parts.js';
import { VERBATIM } from './input.js';
import { nameFilterFields } from './name-filter.js';

/** @import { EventType, Visit } from '../lib/types.js' */
/** @import { Input, Settings } from './input.js' */

const name = 'filter';
const RECENT = new URLSearchParams({ per_page: '15' });

/** @type {(settings: Settings, types: EventType[], visit: Visit) => Input} */
export function filterInput(settings, types, visit) {
  const saved = settings.filter ? prettyJson(settings.filter) : '';
  const rows = Math.max(5, saved.split('\n').length);
  const input = h('textarea', { ...VERBATIM, rows, placeholder: '{"data": {"name": [{"prefix": "ci-"}]}}' }, saved);
  const hint = 'Send only events that match this EventBridge pattern: exact values, prefix, suffix, anything-but, exists and numeric.';
  const byName = nameFilterFields(input);
  const read = () => {
    byName.check();
    return input.value.trim() ? parse('The filter', input.value) : null;
  };

  const example = exampleInput(types, visit);
  const verdict = h('div', { role: 'status' });
  let events = settings.events;
  let trials = 0;
  const forget = () => {
    trials += 1;
    fill(verdict);
  };
  const tryIt = async () => {
    const trial = ++trials;
    const result = await example.read().then((body) => judge(read(), body, events)).catch((error) => notice('bad', error.message));
    if (trial === trials) fill(verdict, result);
  };
  const element = h('div', { class: 'stack', oninput: forget },
    byName.element,
    field({ name, label: 'Filter', hint }, input),
    h('div', { class: 'inset stack tight' }, example.element, h('div', {}, button('Try the filter', tryIt, { class: 'button small' })), verdict));
  /** @param {import('./input.js').Draft} draft */
  const follow = (draft) => {
    if (draft.events.join() !== events.join()) forget();
    events = draft.events;
    byName.follow(events);
    example.follow(events);
  };
  return { name, element, read, follow };
}

/**
 * @param {string} what
 * @param {string} text
 */
function parse(what, text) {
  try {
    return readJson(text);
  } catch (error) {
    throw new ApiError(`${what} is not valid JSON. ${/** @type {Error} */ (error).message}`, { field: name });
  }
}

/**
 * @param {unknown} filter
 * @param {string} body
 * @param {string[]} events The types that are ticked.
 */
async function judge(filter, body, events) {
  if (filter === null) return notice('neutral', 'Write a filter first. Without one, every event of the chosen types is sent.');
  const type = parse('The event', body)?.event;
  const { matches } = await api.testFilter(filter, body);
  if (!matches) return notice('warn', [h('strong', {}, 'No match. '), 'This event would not be sent.']);
  return events.includes('*') || events.includes(type)
    ? notice('good', [h('strong', {}, 'It matches. '), 'This event would be sent.'])
    : notice('warn', [h('strong', {}, 'It matches, '), 'but its type is not ticked under Events, so it would not be sent.']);
}

/**
 * A choice of samples and recent events, whose body can be edited.
 * @param {EventType[]} types
 * @param {Visit} visit
 */
function exampleInput(types, { session, signal }) {
  const choice = select(types.map((type) => [type.name, `Sample ${type.name}`]));
  const body = h('textarea', { ...VERBATIM, rows: 11, 'aria-label': 'Event to try' });
  const problem = h('div', { role: 'status' });
  /** @param {Error} error */
  const report = (error) => fill(problem, notice('warn', `Recent events could not be loaded. ${error.message}`));

  const load = async () => {
    const { value, selectedIndex } = choice;
    fill(problem);
    body.value = selectedIndex < types.length ? prettyJson(types[selectedIndex].sample) : '';
    const event = body.value ? null : await api.event(value, signal);
    if (event && choice.value === value) body.value = indentJson(event.body);
  };
  let loading = load();
  choice.addEventListener('input', () => (loading = load().catch(report)));
  let isChosenByHand = false;
  for (const control of [choice, body]) control.addEventListener('input', () => (isChosenByHand = true));
  /** @param {string[]} events The types that are ticked. */
  const follow = (events) => {
    const ticked = types.map((type) => type.name).filter((type) => events.includes(type));
    if (isChosenByHand || ticked.length === 0 || ticked.includes(choice.value)) return;
    [choice.value] = ticked;
    loading = load();
  };

  if (session.canReadEvents) {
    api.newestEvents(RECENT, signal).then(({ data }) => {
      const options = data.map(({ id, event, token_id }) => h('option', { value: id }, `${event} · ${token_id ?? id}`));
      if (options.length > 0) choice.append(h('optgroup', { label: 'Recent events' }, options));
    }, report);
  }
  const hint = session.canReadEvents
    ? 'A sample or a recent event, which you can edit. Nothing is sent or saved.'
    : 'A sample, which you can edit. Recent events need the events:read scope, which your key lacks.';
  return {
    element: h('div', { class: 'stack tight' }, field({ name: 'example', label: 'Try it on', hint }, choice), body, problem),
    read: () => loading.then(() => body.value),
    follow,
  };
}
