// Decorative line icons on a 16 × 16 grid. They always accompany words.

import { svg } from '../lib/dom.js';

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5';

const PATHS = {
  activity: 'M1.5 8h2.75L6 3l4 10 1.75-5h2.75',
  alert: 'M8 2 1.5 13.5h13ZM8 6.5v3M8 11.5v.01',
  check: 'm3 8.5 3.25 3.25L13 4.75',
  clock: `${RING}M8 4.75V8l2.25 1.5`,
  close: 'm4 4 8 8M12 4l-8 8',
  copy: 'M5.5 5.5h8v8h-8ZM10.5 3V2.5h-8v8H3',
  document: 'M3.5 1.75h6l3 3v9.5h-9ZM6 8h4M6 11h4',
  download: 'M8 2v8.5M4.5 7 8 10.5 11.5 7M2.5 13.5h11',
  info: `${RING}M8 7.5V11M8 5v.01`,
  key: 'M5 8a3 3 0 1 0 0 6 3 3 0 0 0 0-6M7.25 8.75 13.5 2.5M11 5l2 2',
  list: 'M6 4h7.5M6 8h7.5M6 12h7.5M2.75 4h.01M2.75 8h.01M2.75 12h.01',
  pause: 'M5.75 3.5v9M10.25 3.5v9',
  plus: 'M8 3v10M3 8h10',
  redo: 'M13.5 8a5.5 5.5 0 1 1-1.9-4.15L13.5 5.5M13.5 2v3.5H10',
  search: 'M7 2.25a4.75 4.75 0 1 0 0 9.5 4.75 4.75 0 0 0 0-9.5M10.5 10.5 14 14',
  send: 'M14 2 2 6.5l5 2.5 2.5 5ZM14 2 7 9',
  settings: 'M2 4.5h6.5M12.5 4.5H14M2 11.5h1.5M7.5 11.5H14M10.5 2.5a2 2 0 1 0 0 4 2 2 0 0 0 0-4M5.5 9.5a2 2 0 1 0 0 4 2 2 0 0 0 0-4',
  webhook: 'M9 1.5 3 9h4.5L7 14.5 13 7H8.5Z',
};

/** @typedef {keyof typeof PATHS} IconName */

/** @param {IconName} name */
export function icon(name) {
  return svg('svg', { class: 'icon', viewBox: '0 0 16 16', 'aria-hidden': 'true' }, svg('path', { d: PATHS[name] }));
}
