// Times, durations and counts as people read them.

import { h } from './dom.js';

/** Largest first. */
export const TIME_UNITS = /** @type {const} */ ([['day', 86_400], ['hour', 3600], ['minute', 60], ['second', 1]]);

const relativeFormat = new Intl.RelativeTimeFormat('en');
const absoluteFormat = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });
const dateFormat = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium' });

/**
 * @param {number} count
 * @param {string} noun
 */
export function plural(count, noun) {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/**
 * Marks a count that stopped at its bound as a lower bound.
 * @param {boolean} complete
 * @param {string} count
 */
export function atLeast(complete, count) {
  return complete ? count : `At least ${count}`;
}

/** @param {number} milliseconds */
export function duration(milliseconds) {
  return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
}

/**
 * A period in the largest unit that expresses it exactly.
 * @param {number} seconds
 */
export function wholeUnits(seconds) {
  const [unit, size] = TIME_UNITS.find(([, size]) => seconds % size === 0) ?? ['second', 1];
  return { count: seconds / size, unit, size };
}

/** @param {number} seconds */
export function period(seconds) {
  const { count, unit } = wholeUnits(seconds);
  return plural(count, unit);
}

/** @param {number} seconds */
export function roughPeriod(seconds) {
  const [unit, size] = TIME_UNITS.find(([, size]) => seconds >= 2 * size) ?? ['second', 1];
  return plural(Math.round(seconds / size), unit);
}

/** @param {string} iso */
export function absoluteTime(iso) {
  return h('time', { datetime: iso, title: iso }, absoluteFormat.format(new Date(iso)));
}

/** @param {string} iso */
export function calendarDate(iso) {
  return h('time', { datetime: iso, title: iso }, dateFormat.format(new Date(iso)));
}

/**
 * A time such as "3 minutes ago", which `refreshRelativeTimes` keeps true.
 * @param {string} iso
 * @param {string} [oncePast] What to say instead when the time has come, for one that is awaited.
 */
export function relativeTime(iso, oncePast) {
  const title = absoluteFormat.format(new Date(iso));
  return h('time', { datetime: iso, title, 'data-relative': oncePast ?? '' }, fromNow(iso, oncePast));
}

export function refreshRelativeTimes() {
  for (const time of document.querySelectorAll('time')) {
    if (time.dataset.relative === undefined) continue;
    const text = fromNow(time.dateTime, time.dataset.relative);
    if (time.textContent !== text) time.textContent = text;
  }
}

/**
 * @param {string} iso
 * @param {string} [oncePast]
 */
function fromNow(iso, oncePast) {
  const seconds = Math.round((Date.parse(iso) - Date.now()) / 1000);
  if (oncePast && seconds <= 0) return oncePast;
  if (!oncePast && Math.abs(seconds) < 60) return 'just now';
  const [unit, size] = TIME_UNITS.find(([, size]) => Math.abs(seconds) >= size) ?? ['second', 1];
  return relativeFormat.format(Math.round(seconds / size), unit);
}

/**
 * The value of a `datetime-local` input, which is in the browser's time zone.
 * @param {number} epochMs
 */
export function toLocalInput(epochMs) {
  if (Number.isNaN(epochMs)) return '';
  const offsetMs = new Date(epochMs).getTimezoneOffset() * 60_000;
  return new Date(epochMs - offsetMs).toISOString().slice(0, 'yyyy-mm-ddThh:mm'.length);
}

/**
 * The start of the minute in a `datetime-local` input.
 * @param {string} value
 */
export function startOfMinute(value) {
  return value ? new Date(value).toISOString() : undefined;
}

/**
 * Its last instant, so that a range which ends there includes the minute.
 * @param {string} value
 */
export function endOfMinute(value) {
  return value ? new Date(Date.parse(value) + 59_999).toISOString() : undefined;
}
