// The signing secret: showing it once, rotating it, and the code that checks it.

import { api } from '../lib/api.js';
import { fill, h } from '../lib/dom.js';
import { codeViewer, copyButton } from '../ui/code.js';
import { confirmDialog, openDialog } from '../ui/dialog.js';
import { field, select } from '../ui/form.js';
import { button, notice } from '../ui/parts.js';

/** @import { Webhook } from '../lib/types.js' */

// Indented, because the server takes an unindented `import` or `export` for this module's own.
const REPLAY_SAFE_SNIPPETS = {
  'Node.js': unindent(`
    // npm install standardwebhooks
    import { Webhook } from 'standardwebhooks';

    // Throws unless the request is genuine and recent.
    export function verifiedEvent(secret, rawBody, headers) {
      return new Webhook(secret).verify(rawBody, headers);
    }`),
  Python: unindent(`
    # pip install standardwebhooks
    from standardwebhooks import Webhook


    def verified_event(secret, raw_body, headers):
        """Raises unless the request is genuine and recent."""
        return Webhook(secret).verify(raw_body, headers)`),
};

const PLAIN_SNIPPETS = {
  'Node.js': unindent(`
    import { createHmac, timingSafeEqual } from 'node:crypto';

    // rawBody is the request body as received, before any JSON parsing.
    export function verify(secret, rawBody, headers) {
      const digest = createHmac('sha256', secret).update(rawBody).digest('hex');
      const expected = Buffer.from(digest);
      return ['x-tooken-signature', 'x-tooken-signature-next'].some((name) => {
        const given = Buffer.from(headers[name] ?? '');
        return given.length === expected.length && timingSafeEqual(given, expected);
      });
    }`),
  Python: unindent(`
    import hmac

    # raw_body is the request body as received, in bytes, before any JSON parsing.
    def verify(secret, raw_body, headers):
        expected = hmac.new(secret.encode(), raw_body, "sha256").hexdigest().encode()
        return any(
            hmac.compare_digest(headers.get(name, "").encode(), expected)
            for name in ("x-tooken-signature", "x-tooken-signature-next")
        )`),
};

const DAY_SECONDS = 86_400;

/** @param {string} text */
function unindent(text) {
  return text.replace(/^ {4}/gm, '').trim();
}

/** What each kind of receiver must do while two secrets sign. */
export function overlapAdvice() {
  return h('ul', { class: 'advice' },
    h('li', {},
      h('strong', {}, 'If your endpoint also checks X-Tooken-Signature-Next, '),
      'as the code in this dashboard does, or uses a Standard Webhooks library, give it the new secret at any time during the overlap.'),
    h('li', {},
      h('strong', {}, 'If it checks only X-Tooken-Signature, '),
      'keep the old secret until the overlap ends, because that header is signed with the old one until then. ',
      'To choose the moment, give it the new secret and press Retire the old secret together.'));
}

export function verificationSnippet() {
  return h('div', { class: 'stack tight' },
    codeViewer('Replay-safe verification code', REPLAY_SAFE_SNIPPETS),
    h('p', { class: 'hint' },
      'Pass the body as it was received, before any JSON parsing. This checks Webhook-Signature, which also covers the event’s id and the time, so a captured request can’t be replayed later.'),
    h('details', { class: 'aside' },
      h('summary', {}, 'Check X-Tooken-Signature instead', h('span', { class: 'hint' }, 'Needs no library, but does not stop replays')),
      codeViewer('Verification code', PLAIN_SNIPPETS)));
}

/**
 * Outlives navigation and ignores a stray Escape: closing it loses the secret.
 * @param {string} title
 * @param {string} secret
 * @param {boolean} [overlapping] Whether the old secret still signs.
 */
export function showSecret(title, secret, overlapping) {
  const value = h('code', {}, secret);
  const dialog = openDialog({ title, wide: true }, (close) => [
    notice('warn', 'Copy the signing secret now. It will not be shown again.'),
    h('div', { class: 'secret' }, value, copyButton('Copy secret', value)),
    overlapping && overlapAdvice(),
    h('p', {}, 'Keep it with your endpoint’s other secrets, and use it to check that each request came from Tooken:'),
    verificationSnippet(),
    h('div', { class: 'row end' }, button('I have saved the secret', close, { class: 'button primary' })),
  ]);
  dialog.addEventListener('cancel', (event) => event.preventDefault());
}

/**
 * @param {Webhook} webhook
 * @param {AbortSignal} signal
 * @param {(webhook: Webhook) => void} rotated
 */
export function openRotateDialog(webhook, signal, rotated) {
  const overlap = select([
    [0, 'No time: stop using it now'], [3600, '1 hour'], [DAY_SECONDS, '24 hours'], [7 * DAY_SECONDS, '7 days'],
  ], DAY_SECONDS);
  const advice = h('div', {}, overlapAdvice());
  overlap.addEventListener('change', () => fill(advice, Number(overlap.value) > 0
    ? overlapAdvice()
    : notice('warn', 'Every endpoint that checks signatures will reject requests until it has the new secret. They are retried as usual.')));
  const hint = 'This is the overlap, during which each request is signed with both secrets.';
  confirmDialog({
    title: 'Rotate the signing secret',
    signal,
    content: [
      webhook.previous_secret_expires_at && notice('warn',
        'A rotation is under way. Rotating again replaces the newer secret at once; the older one is the one that is kept.'),
      field({ name: 'overlap_seconds', label: 'Keep the old secret working for', hint }, overlap),
      advice,
    ],
    confirm: 'Rotate',
    action: () => api.rotateSecret(webhook.id, Number(overlap.value)),
    done: ({ secret, ...updated }) => {
      rotated(updated);
      showSecret('Secret rotated', secret, updated.previous_secret_expires_at !== null);
    },
  });
}
