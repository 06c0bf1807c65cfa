// Messages to and from the page that frames the dashboard.

export const isFramed = window.parent !== window;

// The service writes them into the page.
const ALLOWED = document.querySelector('meta[name="dashboard-origins"]')?.getAttribute('content')?.match(/\S+/g) ?? [];
/** Until the host's origin is known, a message is addressed to each that it may have. */
let hostOrigin = ALLOWED.find((origin) => origin === location.ancestorOrigins?.[0]);

/**
 * @param {string} type
 * @param {object} [fields]
 */
export function tellHost(type, fields) {
  for (const origin of hostOrigin ? [hostOrigin] : ALLOWED) window.parent.postMessage({ type: `tooken:${type}`, ...fields }, origin);
}

/**
 * @param {string} type
 * @param {(fields: Record<string, unknown>) => unknown} listener
 */
export function hearHost(type, listener) {
  addEventListener('message', ({ source, origin, data }) => {
    if (source !== window.parent || !ALLOWED.some((allowed) => allowed === origin) || data?.type !== `tooken:${type}`) return;
    hostOrigin = origin;
    listener(data);
  });
}
