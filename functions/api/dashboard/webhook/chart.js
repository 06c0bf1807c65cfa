// A webhook's deliveries and undelivered events over a chosen period, from its statistics.

import { fill, h, svg } from '../lib/dom.js';
import { atLeast, period, plural } from '../lib/format.js';
import { poll } from '../lib/poll.js';
import { refreshWarning, segments } from '../ui/parts.js';
import { count } from './counts.js';

/** @import { Stats } from '../lib/types.js' */

/** @type {Record<string, number>} */
const PERIOD_HOURS = { '1 hour': 1, '24 hours': 24, '7 days': 7 * 24, '30 days': 30 * 24 };
// Counting reads every delivery of the period, so it is done far less often than the log is.
const RECOUNT_MS = 60_000;
// In per cent of the chart's height, so that one failure among thousands still shows.
const SHORTEST_BAR = 5;
const BAR_SHARE = 0.7;

const timeFormat = new Intl.DateTimeFormat(undefined, { month: 'short', day: 'numeric', hour: 'numeric', minute: '2-digit' });
/** Kept from page to page. */
let chosen = '24 hours';

/**
 * @param {string} webhookId
 * @param {AbortSignal} signal
 */
export function activityChart(webhookId, signal) {
  const body = h('div', { class: 'overview' });
  const warning = refreshWarning();
  /** @type {Stats | undefined} */
  let counted;
  const load = async () => {
    const asked = chosen;
    const since = new Date(Date.now() - PERIOD_HOURS[asked] * 3_600_000).toISOString();
    const stats = await count(webhookId, since, signal, counted);
    if (asked === chosen) fill(body, figures(counted = stats), chart(stats));
    return RECOUNT_MS;
  };
  const refresh = () => load().then(() => warning.report(null), warning.report);
  const periods = segments(Object.keys(PERIOD_HOURS), (name) => {
    chosen = name;
    counted = undefined;
    fill(body);
    refresh();
  }, chosen);
  poll(signal, 0, load, warning.report);
  const element = h('section', { class: 'card activity' },
    h('div', { class: 'card-head' }, h('h2', {}, 'Activity'), periods), warning.element, body);
  return { element, refresh };
}

/** @param {Stats} stats */
function figures({ deliveries, undelivered, complete, undelivered_complete }) {
  /** @type {(tone: string, term: string, count: number, exact: boolean) => HTMLElement} */
  const figure = (tone, term, count, exact) => h('div', {},
    h('dt', { class: `dot ${tone}` }, term),
    h('dd', {}, !exact && h('small', {}, 'At least '), count.toLocaleString('en')));
  return h('dl', { class: 'figures' },
    figure('info', 'Deliveries', deliveries, complete),
    figure('bad', 'Undelivered events', undelivered, undelivered_complete));
}

/** @param {Stats} stats */
function chart({ since, until, buckets, bucket_seconds, complete, ...totals }) {
  /** @param {string} iso */
  const time = (iso) => timeFormat.format(new Date(iso));
  /** @param {{deliveries: number, undelivered: number}} counts */
  const inWords = ({ deliveries, undelivered }) =>
    `${atLeast(complete, deliveries.toLocaleString('en'))} ${deliveries === 1 ? 'delivery' : 'deliveries'}, ${plural(undelivered, 'undelivered event')}`;
  const tallest = Math.max(...buckets.flatMap(({ deliveries, undelivered }) => [deliveries, undelivered]), 1);
  const slot = 100 / buckets.length;
  const bars = buckets.map((bucket, index) => {
    /** @type {(tone: string, count: number) => SVGElement | false} */
    const bar = (tone, count) => {
      const height = Math.max(SHORTEST_BAR, (100 * count) / tallest);
      const x = (index + (1 - BAR_SHARE) / 2) * slot;
      return count > 0 && svg('rect', { class: tone, x: `${x}%`, y: `${100 - height}%`, width: `${slot * BAR_SHARE}%`, height: `${height}%`, rx: 1.5 });
    };
    return svg('g', {}, svg('title', {}, `${time(bucket.start)}: ${inWords(bucket)}`), bar('info', bucket.deliveries), bar('bad', bucket.undelivered));
  });
  return h('figure', {},
    svg('svg', { class: 'chart', role: 'img', 'aria-label': `${inWords(totals)} since ${time(since)}` }, bars),
    h('figcaption', { class: 'hint' },
      h('span', {}, time(since)),
      h('span', {}, time(until)),
      h('span', {}, complete
        ? `${period(bucket_seconds)} a bar, without tests`
        : 'Counting stopped at its limit, so bars may be short or missing')));
}
