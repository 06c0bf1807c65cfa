// Shows the dashboard inside a page of your own. docs/embedding.md describes the messages.

export interface Appearance {
  /** By default the `color-scheme` of the element, which is light unless your styles say otherwise. */
  theme?: 'light' | 'dark' | undefined;
  /** Any CSS colour, including `var(--brand)`. */
  accent?: string | undefined;
}

export interface DashboardOptions extends Appearance {
  /** Gives a new `dashboard_url` for the signed-in user. It is called at first, and again before each key ends. */
  getLink: () => Promise<string>;
}

export interface MountedDashboard {
  /** Changes what is given, and keeps the rest. */
  update(appearance: Appearance): void;
  /** Removes the frame and stops asking for links. */
  destroy(): void;
}

const FIRST_HEIGHT = '320px';

/** Adds the dashboard to `element`, as a frame that is as tall as its content. */
export function mountDashboard(element: HTMLElement, { getLink, ...first }: DashboardOptions): MountedDashboard {
  const mounted = new AbortController();
  const frame = newFrame();
  const failure = failureNotice(start);
  let appearance: Appearance = first;
  let origin: string | undefined;
  let unusedLink: URL | undefined;
  let isReady = false;

  function tell(type: string, fields: object = {}): void {
    if (origin && isReady) frame.contentWindow?.postMessage({ type: `tooken:${type}`, ...fields }, origin);
  }

  async function newLink(): Promise<URL> {
    const link = new URL(await getLink(), location.href);
    if (!/^https?:$/.test(link.protocol) || !link.hash.startsWith('#key=') || (origin && link.origin !== origin)) {
      throw new Error('getLink must give the dashboard_url of a new key, from the same service each time');
    }
    return link;
  }

  async function start(): Promise<void> {
    failure.remove();
    try {
      unusedLink = await newLink();
      if (mounted.signal.aborted) return;
      origin = unusedLink.origin;
      // The key goes by message, so that it is in no attribute, and a reloaded frame asks for a new one.
      frame.src = origin + unusedLink.pathname + unusedLink.search;
      element.append(frame);
    } catch (error) {
      if (mounted.signal.aborted) return;
      console.error('The webhooks dashboard got no link:', error);
      element.append(failure);
    }
  }

  async function sendLink(): Promise<void> {
    const link = unusedLink;
    unusedLink = undefined;
    try {
      tell('link', { link: (link ?? (await newLink())).href });
    } catch (error) {
      console.error('The webhooks dashboard got no new link:', error);
      tell('no-link');
    }
  }

  function sendAppearance(): void {
    // Set on the frame and read back, so that your variables and `color-scheme` are resolved in your page.
    frame.style.colorScheme = appearance.theme ?? '';
    frame.style.color = '';
    frame.style.color = appearance.accent ?? '';
    const { color, colorScheme } = getComputedStyle(frame);
    tell('appearance', { theme: themeOf(colorScheme), accent: frame.style.color ? color : null });
  }

  function sendView(): void {
    tell('view', outOfSight(frame));
  }

  function hear(event: MessageEvent<{ type?: unknown; height?: unknown } | null>): void {
    if (event.source !== frame.contentWindow || event.origin !== origin) return;
    switch (event.data?.type) {
      case 'tooken:ready':
        isReady = true;
        sendAppearance();
        break;
      case 'tooken:need-link':
        void sendLink();
        break;
      case 'tooken:height':
        frame.style.height = `${Number(event.data.height)}px`;
        sendView();
        break;
      case 'tooken:navigated':
        if (outOfSight(frame).above > 0) frame.scrollIntoView({ block: 'start' });
        break;
    }
  }

  const { signal } = mounted;
  addEventListener('message', hear, { signal });
  addEventListener('resize', sendView, { signal });
  // Capturing also hears a panel that scrolls by itself.
  addEventListener('scroll', sendView, { signal, capture: true, passive: true });
  void start();

  return {
    update(changes) {
      appearance = { ...appearance, ...changes };
      sendAppearance();
    },
    destroy() {
      mounted.abort();
      frame.remove();
      failure.remove();
    },
  };
}

function newFrame(): HTMLIFrameElement {
  const frame = document.createElement('iframe');
  frame.title = 'Webhooks';
  frame.allow = 'clipboard-write';
  Object.assign(frame.style, { display: 'block', width: '100%', height: FIRST_HEIGHT, border: '0' });
  return frame;
}

function failureNotice(retry: () => Promise<void>): HTMLElement {
  const button = Object.assign(document.createElement('button'), { type: 'button', textContent: 'Try again' });
  button.addEventListener('click', () => void retry());
  const notice = document.createElement('p');
  notice.setAttribute('role', 'alert');
  notice.append('Webhooks could not be loaded. ', button);
  return notice;
}

/** Null for a page that follows the system. */
function themeOf(colorScheme: string): 'light' | 'dark' | null {
  if (!colorScheme.includes('dark')) return 'light';
  return colorScheme.includes('light') ? null : 'dark';
}

/** How many pixels at each end of the frame lie outside the window, or outside a panel that holds it. */
function outOfSight(frame: HTMLElement): { above: number; below: number } {
  let [top, bottom] = [0, innerHeight];
  for (let panel = frame.parentElement; panel && panel !== document.body; panel = panel.parentElement) {
    if (getComputedStyle(panel).overflowY === 'visible') continue;
    const edges = panel.getBoundingClientRect();
    [top, bottom] = [Math.max(top, edges.top), Math.min(bottom, edges.bottom)];
  }
  const own = frame.getBoundingClientRect();
  return { above: Math.max(0, top - own.top), below: Math.max(0, own.bottom - bottom) };
}
