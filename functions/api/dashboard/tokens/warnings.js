// A workspace's two settings: when to warn of an expiry, and when a token counts as dormant.

import { wholeNumber } from '../form/input.js';
import { api, ApiError } from '../lib/api.js';
import { h } from '../lib/dom.js';
import { plural } from '../lib/format.js';
import { field, form, submitButton } from '../ui/form.js';
import { card, facts, notice, toast } from '../ui/parts.js';

/** @import { WorkspaceSettings } from '../lib/types.js' */

const WARNINGS = { name: 'expiry_warning_days', label: 'Warn before expiry' };
const DORMANCY = { name: 'dormant_after_days', label: 'Dormant after' };

/**
 * @param {WorkspaceSettings} settings
 * @param {boolean} canWrite
 */
export function warningsCard(settings, canWrite) {
  const { expiry_warning_days, dormant_after_days, service } = settings;
  return card('Token warnings', null,
    !service.expiry_events && notice('info', 'This service raises no expiry events, so the warning days have no effect.'),
    !service.track_token_use && notice('info', 'This service does not record uses, so no token becomes dormant.'),
    canWrite ? warningsForm(settings) : facts([
      [WARNINGS.label, (expiry_warning_days ?? service.expiry_warning_days).map((days) => plural(days, 'day')).join(', ')],
      [DORMANCY.label, dormant_after_days ? `${plural(dormant_after_days, 'day')} without a use` : 'Never'],
    ]));
}

/** @param {string} text */
function readDays(text) {
  if (!/^[\d\s,;]*$/.test(text)) throw new ApiError('Enter whole numbers of days, as in 30, 7, 1.', { field: WARNINGS.name });
  return text.match(/\d+/g)?.map(Number) ?? null;
}

/** @param {WorkspaceSettings} first */
function warningsForm(first) {
  const usual = first.service.expiry_warning_days.join(', ');
  const warnings = h('input', { placeholder: usual, autocomplete: 'off' });
  const dormancy = h('input', { placeholder: 'Never', inputmode: 'numeric', autocomplete: 'off' });
  /** @param {WorkspaceSettings} settings */
  const show = ({ expiry_warning_days, dormant_after_days }) => {
    warnings.value = expiry_warning_days?.join(', ') ?? '';
    dormancy.value = String(dormant_after_days ?? '');
  };
  const save = async () => {
    show(await api.updateSettings({ [WARNINGS.name]: readDays(warnings.value), [DORMANCY.name]: wholeNumber(DORMANCY.name, dormancy) }));
    toast('Settings saved');
  };
  show(first);
  const warningsHint = [h('code', {}, 'token.expiring'), ` is sent on each of these days: up to ten, from 1 to 365. Empty means ${usual}.`];
  const dormancyHint = [h('code', {}, 'token.dormant'), ' is sent once for an active token with no known use for this long. Empty means never.'];
  return form(save, [h('div', { class: 'pair' },
    field({ ...WARNINGS, hint: warningsHint }, warnings, h('span', { class: 'muted' }, 'days ahead')),
    field({ ...DORMANCY, hint: dormancyHint }, dormancy, h('span', { class: 'muted' }, 'days unused'))),
  ], [submitButton('Save')]);
}
