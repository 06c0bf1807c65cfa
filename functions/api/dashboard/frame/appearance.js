// The host's theme and accent colour, made lighter or darker wherever text would not be legible in it.

import { h } from '../lib/dom.js';

/** @typedef {number[]} Rgb */

const [WHITE, BLACK] = [[255, 255, 255], [0, 0, 0]];
// The dark theme's --sunken, the lightest of its grounds, and the light theme's, the darkest of its.
const [DARK_GROUND, LIGHT_GROUND] = [[29, 32, 41], [244, 244, 248]];
/** WCAG's least contrast for text, and a little for rounding. */
const LEGIBLE = 4.6;
const PROPERTIES = ['--primary', '--on-primary', '--accent', '--accent-soft'];

/** @param {Record<string, unknown>} appearance What is missing or unusable goes back to its default. */
export function setAppearance({ theme, accent }) {
  const { style } = document.documentElement;
  style.colorScheme = theme === 'light' || theme === 'dark' ? theme : '';
  const values = typeof accent === 'string' && CSS.supports('color', accent) ? palette(toRgb(accent)) : [];
  PROPERTIES.forEach((property, index) => style.setProperty(property, values[index] ?? null));
}

/** @param {Rgb} accent */
function palette(accent) {
  const [lightWash, darkWash] = [mix(LIGHT_GROUND, accent, 0.1), mix(DARK_GROUND, accent, 0.16)];
  return [
    css(accent),
    css(contrast(accent, WHITE) >= 4.5 ? WHITE : BLACK),
    `light-dark(${css(legible(accent, [lightWash, LIGHT_GROUND], BLACK))}, ${css(legible(accent, [darkWash, DARK_GROUND], WHITE))})`,
    `light-dark(${css(lightWash)}, ${css(darkWash)})`,
  ];
}

/**
 * The colour, moved no further towards `limit` than it takes to be read on each ground.
 * @param {Rgb} colour
 * @param {Rgb[]} grounds
 * @param {Rgb} limit
 */
function legible(colour, grounds, limit) {
  const steps = Array.from({ length: 20 }, (_, step) => mix(colour, limit, step / 20));
  return steps.find((text) => grounds.every((ground) => contrast(text, ground) >= LEGIBLE)) ?? limit;
}

/**
 * Painting it reads every notation that the browser knows.
 * @param {string} colour
 */
function toRgb(colour) {
  const canvas = /** @type {CanvasRenderingContext2D} */ (h('canvas').getContext('2d'));
  canvas.fillStyle = colour;
  canvas.fillRect(0, 0, 1, 1);
  return [...canvas.getImageData(0, 0, 1, 1).data.slice(0, 3)];
}

/** @type {(from: Rgb, to: Rgb, share: number) => Rgb} */
const mix = (from, to, share) => from.map((channel, index) => Math.round(channel + (to[index] - channel) * share));

/** @type {(colour: Rgb) => string} */
const css = (colour) => `rgb(${colour.join(' ')})`;

/** @param {...Rgb} pair */
function contrast(...pair) {
  const [darker, lighter] = pair.map(luminance).sort((a, b) => a - b);
  return (lighter + 0.05) / (darker + 0.05);
}

/** @param {Rgb} colour */
function luminance(colour) {
  const [red, green, blue] = colour.map((byte) => byte / 255).map((part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4));
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}
