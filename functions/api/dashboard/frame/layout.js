// Fitting into the host's page, which makes the frame as tall as its content and does the scrolling.

import { setAppearance } from './appearance.js';
import { hearHost, tellHost } from './host.js';

/** A dialog's padding and border, and a margin around it. */
const AROUND_DIALOG = 96;

export function fitIntoHost() {
  const { classList, style } = document.documentElement;
  classList.add('framed');
  hearHost('appearance', setAppearance);
  hearHost('view', ({ above, below }) => {
    style.setProperty('--above', `${Number(above) || 0}px`);
    style.setProperty('--below', `${Number(below) || 0}px`);
  });
  for (const type of /** @type {const} */ (['click', 'auxclick'])) addEventListener(type, stayInFrame);
  tellHost('ready');
  reportHeight();
}

/** A dialog is outside the page's flow, and a short frame would cut it. */
function reportHeight() {
  const dialogContents = () => [...document.querySelectorAll('dialog > *')];
  const sizes = new ResizeObserver(() => {
    const heights = dialogContents().map((content) => content.scrollHeight + AROUND_DIALOG);
    tellHost('height', { height: Math.ceil(Math.max(document.body.getBoundingClientRect().height, ...heights)) });
  });
  const observeAll = () => {
    sizes.disconnect();
    [document.body, ...dialogContents()].forEach((element) => sizes.observe(element));
  };
  new MutationObserver(observeAll).observe(document.body, { childList: true });
  observeAll();
}

/**
 * A new tab could not be given the key, and would ask for one.
 * @param {MouseEvent} event
 */
function stayInFrame(event) {
  const link = event.target instanceof Element && event.target.closest('a[href^="#"]');
  if (!link || event.button > 1) return;
  event.preventDefault();
  location.assign(/** @type {HTMLAnchorElement} */ (link).href);
}
