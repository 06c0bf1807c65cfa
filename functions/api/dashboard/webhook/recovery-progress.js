// A recovery from its start to its end, and then how the webhook is doing.

import { api } from '../lib/api.js';
import { fill, h } from '../lib/dom.js';
import { plural } from '../lib/format.js';
import { poll, REFRESH_MS } from '../lib/poll.js';
import { notice, refreshWarning } from '../ui/parts.js';
import { checkBriefly } from './counts.js';
import { healthLabel, owedText } from './health.js';

/** @import { Recovery, Webhook } from '../lib/types.js' */

const PROGRESS_MS = 1500;

/**
 * @param {Webhook} webhook
 * @param {Recovery} started
 * @param {{count: number, complete: boolean}} expected
 * @param {AbortSignal} signal
 */
export function recoveryProgress(webhook, started, expected, signal) {
  const bar = h('progress', { 'aria-label': 'Events queued' });
  const text = h('div', { role: 'status' });
  const health = h('div', { class: 'row', role: 'status' });
  const warning = refreshWarning();
  let recovery = started;
  /** @type {import('./counts.js').Checkup | undefined} */
  let checkup;

  const draw = () => {
    const { status, queued } = recovery;
    // Without a total the bar has no value, and shows only that work goes on.
    if (status === 'done') Object.assign(bar, { max: 1, value: 1 });
    else if (expected.complete) Object.assign(bar, { max: Math.max(expected.count, queued), value: queued });
    bar.hidden = status === 'stopped';
    fill(text, describe(recovery, expected));
  };
  const step = async () => {
    if (recovery.status === 'running') {
      recovery = await api.recovery(webhook.id, started.id, signal);
      draw();
      return PROGRESS_MS;
    }
    const current = await api.webhook(webhook.id, signal);
    checkup = await checkBriefly(current, signal, checkup);
    fill(health, h('span', { class: 'muted' }, 'The webhook now:'), healthLabel(current, checkup.health), owedText(checkup.health));
    return REFRESH_MS;
  };
  draw();
  poll(signal, PROGRESS_MS, step, warning.report);
  return h('div', { class: 'stack' }, bar, text, health, warning.element);
}

/**
 * @param {Recovery} recovery
 * @param {{count: number, complete: boolean}} expected
 */
function describe({ status, queued }, { count, complete }) {
  const events = plural(queued, 'event');
  if (status === 'done') {
    return notice('good', [h('strong', {}, `Finished: ${events} queued. `), 'Each has the usual retries, and appears in the delivery log.']);
  }
  if (status === 'stopped') {
    return notice('warn', [h('strong', {}, `Stopped after ${events}, `), 'because the webhook became inactive. Switch it on and recover the rest.']);
  }
  const sofar = complete && queued <= count ? `${queued.toLocaleString('en')} of ${plural(count, 'event')}` : events;
  return notice('info', [h('strong', {}, `${sofar} queued. `), 'They go out at a steady pace, even if you close this.']);
}
