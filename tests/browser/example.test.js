// The example app of docs/product.md, set up and used as that page says.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { after, before, test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { launchChromium } from './support/dashboard.js';
import { PATIENCE_MS, serve, startService } from './support/service.js';

const SERVER = fileURLToPath(new URL('../../clients/example/server.js', import.meta.url));

let origin, service, app, browser, operator, secret;

before(async () => {
  // The service must know the app's origin before the app can know the service's.
  const reserved = await serve();
  origin = reserved.origin;
  service = await startService('0', { variables: { TOOKEN_DASHBOARD_ORIGINS: origin, TOOKEN_OPERATOR_WORKSPACE: 'ws_operator' } });
  operator = await service.newWorkspace('ws_operator');
  ({ secret } = await operator.api('POST', 'webhooks', { url: `${origin}/webhooks`, events: ['webhook.failing'] }));
  const env = {
    ...process.env,
    PORT: new URL(origin).port,
    TOOKEN_URL: service.url,
    TOOKEN_ADMIN_KEY: service.adminKey,
    TOOKEN_PUBLISHER_KEY: (await service.admin('POST', 'keys', { publisher: true })).key,
    TOOKEN_WEBHOOK_SECRET: secret,
  };
  reserved.stop();
  app = spawn(process.execPath, [SERVER], { env });
  let log = '';
  app.stderr.on('data', (chunk) => (log += chunk));
  const hasStarted = await Promise.race([once(app.stdout, 'data').then(() => true), once(app, 'close').then(() => false)]);
  assert.ok(hasStarted, `the example stopped before it was ready:\n${log}`);
  browser = await launchChromium();
});

after(() => Promise.all([app?.kill(), browser?.close(), service?.stop()]));

async function signIn(t, customer) {
  const page = await browser.newPage();
  t.after(() => page.close());
  page.setDefaultTimeout(PATIENCE_MS);
  await page.goto(origin);
  await page.getByRole('button', { name: `Sign in as ${customer}` }).click();
  await page.getByText(`admin@${customer.toLowerCase()}.example`).waitFor();
  return { page, frame: page.frameLocator('iframe') };
}

test('a customer adds a webhook in the frame, revokes a token, and is alone told that the webhook fails', async (t) => {
  const { page, frame } = await signIn(t, 'Acme');
  await frame.getByRole('link', { name: 'New Webhook' }).first().click();
  await frame.getByLabel('Endpoint URL').fill(`${origin}/broken`);
  await frame.getByRole('checkbox', { name: 'token.revoked' }).check();
  await frame.getByRole('button', { name: 'Save', exact: true }).click();
  await frame.getByRole('button', { name: 'I have saved the secret' }).click();

  await page.getByRole('button', { name: 'Revoke a token' }).click();

  await page.getByRole('alert').getByText(`Your webhook to ${origin}/broken is failing.`).waitFor();
  await frame.getByRole('row', { name: /token\.revoked/ }).first().waitFor();
  const other = await signIn(t, 'Globex');
  await other.frame.getByRole('heading', { name: 'No webhooks yet' }).waitFor();
  assert.equal(await other.page.locator('#notices').textContent(), '');
});

test('a visitor who is not signed in gets no link, revokes nothing and raises no notice', async () => {
  const paths = ['/api/dashboard-link', '/api/tokens/tok_1/revoke', '/sign-in', '/webhooks'];
  const statuses = await Promise.all(paths.map(async (path) => (await fetch(origin + path, { method: 'POST' })).status));
  assert.deepEqual(statuses, [401, 401, 401, 400]);
});

test('the library signs and verifies outside Node', async (t) => {
  const { page } = await signIn(t, 'Globex');
  const event = { id: 'evt_1', event: 'token.revoked', timestamp: '2026-03-09T08:15:00Z', data: { id: 'tok_1' } };
  const result = await page.evaluate(async ([key, sent]) => {
    const { signRequest, verify } = await import('/library/index.js');
    const request = new Request('/webhooks', await signRequest(key, sent));
    return [(await fetch(request.clone())).status, await verify(key, await request.arrayBuffer(), request.headers)];
  }, [secret, event]);
  assert.deepEqual(result, [204, event]);
});
