// Headless Chromium on the dashboard, and the steps that tests share.

import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { after, before, test } from 'node:test';
import { chromium } from 'playwright-core';
import { eventually, PATIENCE_MS, startReceiver, startService } from './service.js';

const QUIET_FLAGS = [
  '--disable-gpu', '--disable-quic', '--no-first-run',
  '--disable-background-networking', '--disable-component-update', '--disable-sync',
];

export function launchChromium() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, 'chromium')).find(existsSync);
  const executablePath = process.env.CHROMIUM ?? onPath;
  assert.ok(executablePath, 'install chromium, or set CHROMIUM to its path');
  return chromium.launch({ executablePath, args: QUIET_FLAGS });
}

/**
 * Returns a `test` whose cases each get a fresh tab, workspace and receiver.
 * A case fails on any console error, except the browser's notes about requests that it lists in `expectedErrors`.
 */
export function dashboardTests({ retrySchedule = '0,0,0,0,0', ...devOptions } = {}) {
  let service, browser;
  before(async () => {
    service = await startService(retrySchedule, devOptions);
    browser = await launchChromium();
  });
  after(() => Promise.all([browser?.close(), service?.stop()]));

  return (name, options, run) => {
    const { expectedErrors, ...contextOptions } = run ? options : {};
    test(name, async (t) => {
      const context = await browser.newContext({
        // Not UTC, so that a local time sent as if it were UTC is noticed.
        timezoneId: 'Asia/Kolkata',
        permissions: ['clipboard-read', 'clipboard-write'],
        ...contextOptions,
      });
      const receiver = await startReceiver();
      t.after(() => context.close().finally(receiver.stop));
      context.setDefaultTimeout(PATIENCE_MS);
      const page = await context.newPage();
      const errors = [];
      page.on('pageerror', (error) => errors.push(error.stack));
      page.on('console', (message) => {
        if (message.type() === 'error' && !expectedErrors?.test(message.text())) errors.push(message.text());
      });

      const workspace = await service.newWorkspace();
      await (run ?? options)({ t, page, service, workspace, receiver, ...steps(page, service, workspace, receiver) });
      assert.deepEqual(errors, []);
    });
  };
}

function steps(page, service, { api, key }, receiver) {
  const byRole = (role) => (name) => page.getByRole(role, { name, exact: typeof name === 'string' }).first();
  const heading = (name) => byRole('heading')(name).waitFor();
  const go = (route) => page.goto(`${service.url}/#${route}`);
  return {
    api,
    go,
    heading,
    button: byRole('button'),
    link: byRole('link'),
    see: (text) => page.getByText(text).filter({ visible: true }).first().waitFor(),
    rowCount: (count) => eventually(`${count} rows`, async () => (await page.locator('tbody tr').count()) === count),
    async signIn(route, { dashboard_url } = key) {
      await page.goto(dashboard_url);
      await heading('Webhooks');
      if (route) await go(route);
    },
    addWebhook: (settings) => api('POST', 'webhooks', { url: receiver.url, events: ['token.created', 'token.revoked'], ...settings }),
    unfold: (title) => page.locator('summary', { hasText: title }).click(),
    row: (name) => page.getByRole('row', { name }).first(),
    publish: (event = 'token.created', extra) => api('POST', 'events', { event, data: { id: 'tok_1', name: 'ci' }, ...extra }),
    /** Imports tokens, by default with no date, and waits until they are known. */
    async importTokens(tokens) {
      for (let start = 0; start < tokens.length; start += 100) {
        await api('POST', 'expiries', { tokens: tokens.slice(start, start + 100).map((token) => ({ expires_at: null, ...token })) });
      }
      for (const { id } of tokens) await eventually(id, async () => (await api('GET', `tokens?${new URLSearchParams({ id })}`)).data[0]);
    },
    /** Waits until the history lists this many events, and returns them. */
    history: (count) => eventually(`${count} events in the history`, async () => {
      const { data } = await api('GET', 'events?order=desc&per_page=100');
      return data.length === count && data;
    }),
    /** Waits until the webhook has this many deliveries with the status, and returns them. */
    deliveries: (webhook, status, count = 1) => eventually(`${count} ${status} deliveries`, async () => {
      const { data } = await api('GET', `webhooks/${webhook.id}/deliveries?status=${status}&per_page=100`);
      return data.length === count && data;
    }),
  };
}

/** A search asks for a token and an event, and the browser logs the one that is not there. */
export const SEARCHING = { expectedErrors: /status of 404/ };

export function deliveryRoute({ webhook_id, id }) {
  return `/webhooks/${webhook_id}/deliveries/${id}`;
}
