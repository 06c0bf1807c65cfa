import assert from 'node:assert/strict';
import { dashboardTests, deliveryRoute } from './support/dashboard.js';
import { eventually, serveThrough } from './support/service.js';

const test = dashboardTests();
const REFUSED = { expectedErrors: /status of 401/ };

test('a sign-in link leaves no key in the address, and lasts until signing out', async (given) => {
  const { page, service, workspace, signIn, heading, button, see } = given;
  await signIn();
  assert.equal(page.url(), `${service.url}/#/webhooks`);
  await page.reload();
  await see(workspace.id);

  const other = await service.newWorkspace();
  await signIn(null, other.key);
  await see(other.id);
  await page.goBack();
  assert.ok(!page.url().includes('tok_live_'));

  await button('Sign out').click();
  await page.reload();
  await heading('Sign in');
});

test('pasting a key leads on to the deep link', async ({ page, workspace, addWebhook, go, heading }) => {
  const webhook = await addWebhook();
  await go(`/webhooks/${webhook.id}/settings`);
  await page.getByLabel('API key').fill(` ${workspace.key.key} `);
  await page.keyboard.press('Enter');
  await heading('Signing secret');
});

test('a key that cannot be used says why', REFUSED, async ({ page, service, workspace, go, button, see }) => {
  await go('/');
  for (const [key, reason] of [
    ['tok_live_unknown', 'This key is not valid'],
    ['clé “secrète”', 'That is not an API key'],
    [service.adminKey, 'This is an admin key'],
    [(await workspace.newKey(['events:write'])).key, 'lacks the webhooks:read scope'],
  ]) {
    await page.getByLabel('API key').fill(key);
    await button('Sign in').click();
    await see(reason);
  }
  assert.equal(await page.evaluate(() => sessionStorage.length), 0);
});

test('an expired link says so', REFUSED, async ({ page, service, workspace, see }) => {
  const { key, dashboard_url } = await workspace.newKey(['webhooks:read'], { expires_in: 1 });
  await eventually('the key to expire', async () =>
    (await fetch(`${service.url}/v1/me`, { headers: { Authorization: `Bearer ${key}` } })).status === 401);
  await page.goto(dashboard_url);
  await see('This key has expired');
  assert.ok(!page.url().includes(key));
});

test('revoking the key signs an open page out', REFUSED, async ({ service, workspace, signIn, heading, see }) => {
  await signIn();
  await service.admin('DELETE', `keys/${workspace.key.id}`);
  await heading('Sign in');
  await see('mistyped or revoked');
});

test('a read-only key is offered no change', async (given) => {
  const { page, workspace, signIn, addWebhook, publish, deliveries, go, heading, see } = given;
  const webhook = await addWebhook();
  await publish();
  const [delivery] = await deliveries(webhook, 'succeeded');
  await signIn(null, await workspace.newKey(['webhooks:read']));
  await see('Read-only');
  for (const [route, landmark] of [
    ['/webhooks', 'Healthy'],
    [`/webhooks/${webhook.id}`, 'Undelivered events'],
    [`/webhooks/${webhook.id}/settings`, 'Signing secret'],
    [deliveryRoute(delivery), 'Attempt 1'],
  ]) {
    await go(route);
    await see(landmark);
    const controls = await page.locator('main').locator('button, a.button').allTextContents();
    assert.deepEqual(controls.filter((text) => !/^(Copy|Node\.js|Python|As sent|Indented|\d+ (hour|day)s?)$/.test(text)), [], route);
  }
  await go(`/webhooks/${webhook.id}/edit`);
  await heading('Not allowed');
});

test('a link opened in a new tab is signed in, until either tab signs out', async (given) => {
  const { page, service, workspace, signIn, addWebhook, link, row, heading } = given;
  const webhook = await addWebhook({ description: 'Audit trail' });
  const stranger = await page.context().newPage();
  await stranger.goto((await service.newWorkspace()).key.dashboard_url);
  await stranger.getByText('No webhooks yet').waitFor();
  await page.bringToFront();
  await signIn();

  let opened;
  for (const open of [
    () => link(webhook.url).click({ modifiers: ['ControlOrMeta'] }),
    () => link(webhook.url).click({ button: 'middle' }),
    () => row(/Audit trail/).getByText('Audit trail').click({ modifiers: ['ControlOrMeta'] }),
  ]) {
    await page.bringToFront();
    [opened] = await Promise.all([page.context().waitForEvent('page'), open()]);
    await opened.bringToFront();
    await opened.getByRole('heading', { name: webhook.url }).waitFor();
    await opened.getByText(workspace.id).waitFor();
    assert.equal(page.url(), `${service.url}/#/webhooks`);
  }
  await opened.getByRole('button', { name: 'Sign out' }).click();
  await heading('Sign in');
  assert.equal(await stranger.evaluate(() => sessionStorage.length), 1);
});

test('a key without events:read works, and is told what it lacks', async (given) => {
  const { page, workspace, receiver, signIn, addWebhook, publish, deliveries, go, link, button, see, row, unfold } = given;
  const webhook = await addWebhook();
  receiver.respond = () => [500, ''];
  await publish();
  await deliveries(webhook, 'failed');
  await signIn(null, await workspace.newKey(['webhooks:read', 'webhooks:write', 'events:write']));

  await link('Events').click();
  await see('Your key lacks the events:read scope');
  await page.getByLabel('Token or event ID').fill('tok_1');
  await button('Search').click();
  await link('By token').click();
  await row(/token\.created tok_1 Failed/).waitFor();

  receiver.respond = () => [200, ''];
  await button('Recover them').click();
  await see('so what was missed while paused cannot be included');
  assert.ok(await page.getByLabel('Include what it missed').isDisabled());
  await button('Send 1 event').click();
  await deliveries(webhook, 'succeeded');

  await go(`/webhooks/${webhook.id}/edit`);
  await unfold('Filter');
  await see('Recent events need the events:read scope');
  await link('Settings').click();
  await see(/Not granted\s*Search the event history/);
});

test('it works under a path prefix', async ({ t, page, service, workspace, addWebhook, link, heading }) => {
  const stage = await serveThrough(service.url, '/prod');
  t.after(stage.stop);
  const webhook = await addWebhook();
  await page.goto(`${stage.origin}/prod/#key=${workspace.key.key}`);
  await link(webhook.url).click();
  await heading('No deliveries yet');
  assert.equal(page.url(), `${stage.origin}/prod/#/webhooks/${webhook.id}`);
});

test('a key with a return_url ends with the way back, and never with a field for a key', REFUSED, async (given) => {
  const { page, service, workspace, receiver, signIn, link, button, heading } = given;
  const return_url = `${receiver.url}?tab=webhooks#top`;
  const wayBack = link(`Back to ${new URL(receiver.url).host}`);
  const offersTheWayBack = async () => {
    assert.equal(await wayBack.getAttribute('href'), return_url);
    assert.equal(await page.getByLabel('API key').count(), 0);
  };
  const expired = await workspace.newKey(['webhooks:read'], { return_url, expires_in: 1 });
  await eventually('the key to expire', async () =>
    (await fetch(`${service.url}/v1/me`, { headers: { Authorization: `Bearer ${expired.key}` } })).status === 401);
  await page.goto(expired.dashboard_url);
  await offersTheWayBack();

  await signIn();
  await button('Sign out').click();
  await heading('Sign in');

  const revoked = await workspace.newKey(['webhooks:read'], { return_url });
  await signIn(null, revoked);
  await service.admin('DELETE', `keys/${revoked.id}`);
  await page.goto(`${service.url}/#/settings`);
  await offersTheWayBack();
  await page.reload();
  await offersTheWayBack();
  await wayBack.click();
  await page.waitForURL(return_url);
});

test('by default no origin may frame it', async ({ service }) => {
  assert.match((await fetch(service.url)).headers.get('content-security-policy'), /; frame-ancestors 'none'$/);
});
