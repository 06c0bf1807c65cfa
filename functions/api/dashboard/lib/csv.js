// CSV in which a spreadsheet finds no formula. The command's `tokens/spreadsheet.rs` keeps to the same rule.

import { h } from './dom.js';

// A spreadsheet that expects another separator than the comma starts a new cell at any of these, quoted or not.
const BEFORE_FORMULA = /^(?=[\t\r])|(?<=^|[;\t\r\n])(?=(?:[^\S\t\r\n]|")*[=+\-@＝＋－＠])/g;
// Without it Excel reads UTF-8 as a legacy code page.
const BYTE_ORDER_MARK = '\ufeff';
const SAVING_MS = 60_000;

/** @param {string | null} value */
function cell(value) {
  const text = (value ?? '').replace(BEFORE_FORMULA, '\'');
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * @param {string} fileName
 * @param {(string | null)[][]} rows
 */
export function saveCsv(fileName, rows) {
  const lines = rows.map((row) => `${row.map(cell).join(',')}\r\n`);
  const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, ...lines], { type: 'text/csv' }));
  h('a', { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVING_MS);
}
