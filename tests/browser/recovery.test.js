import assert from 'node:assert/strict';
import { dashboardTests, deliveryRoute } from './support/dashboard.js';
import { eventually } from './support/service.js';

const test = dashboardTests({ retrySchedule: '0' });

const batch = (event, count) => ({ events: Array.from({ length: count }, (_, n) => ({ event, data: { id: `tok_${n}` } })) });

test('an outage that has ended still shows, and one dialog brings back what it lost', async (given) => {
  const { page, api, receiver, signIn, addWebhook, deliveries, go, link, button, heading, see, row } = given;
  const webhook = await addWebhook();
  receiver.respond = () => [503, ''];
  await api('POST', 'events/batch', batch('token.revoked', 3));
  await api('POST', 'events/batch', batch('token.created', 4));
  const failed = await deliveries(webhook, 'failed', 7);
  receiver.respond = () => [200, ''];
  await api('POST', 'events/batch', batch('token.created', 25));
  await deliveries(webhook, 'succeeded', 25);

  await signIn();
  await row(/Needs recovery 7 events undelivered since/).waitFor();
  await link(webhook.url).click();
  await see(/^7 events undelivered since/);
  await page.getByRole('img', { name: /^32 deliveries, 7 undelivered events/ }).waitFor();
  assert.ok(await page.getByText('Healthy').isHidden());
  const [request] = await Promise.all([page.waitForRequest(/stats\?since=[^&]*$/), button('7 days').click()]);
  assert.equal(Math.round((Date.now() - Date.parse(new URL(request.url()).searchParams.get('since'))) / 86_400_000), 7);

  await button('Recover them').click();
  const dialog = page.getByRole('dialog');
  await see('7 events will be sent');
  for (const label of ['From', 'To']) assert.match(await dialog.getByLabel(label, { exact: true }).inputValue(), /^\d{4}-/);
  await dialog.getByLabel('token.created', { exact: true }).uncheck();
  receiver.requests.length = 0;
  await button('Send 3 events').click();
  await see('Finished: 3 events queued');
  await deliveries(webhook, 'succeeded', 28);
  assert.deepEqual(receiver.requests.map(({ headers }) => headers['x-tooken-event']), Array(3).fill('token.revoked'));
  await button('Close').click();
  await see(/^4 events undelivered since/);

  await go(deliveryRoute(failed.find(({ event }) => event === 'token.revoked')));
  await see('This event has since arrived');
  assert.equal(await button('Redeliver').count(), 0);
  await link('See how it arrived').click();
  await heading('Attempt 1: HTTP 200');
  await button('Redeliver').click();
  await see('your endpoint will get a duplicate');

  await go('/webhooks');
  await button('Recover').click();
  await button('Send 4 events').click();
  await dialog.getByText('Healthy').waitFor();
  await button('Close').click();
  await row(/Healthy/).waitFor();
});

test('a webhook whose deliveries are all waiting for a retry is not called healthy', async (given) => {
  const { page, receiver, signIn, addWebhook, publish, link, see, row } = given;
  const webhook = await addWebhook({ retry_schedule: [3600] });
  receiver.respond = () => [500, ''];
  await publish();
  await signIn();
  await row(/Retrying/).waitFor();
  await link(webhook.url).click();
  await see('waiting to be retried');
  assert.ok(await page.getByText('Healthy').isHidden());
});

test('a count that stopped at its bound is shown as a lower bound', async (given) => {
  const { page, receiver, signIn, addWebhook, publish, deliveries, link, button, see } = given;
  const webhook = await addWebhook();
  receiver.respond = () => [500, ''];
  await publish();
  await deliveries(webhook, 'failed');
  // Reaching the real bounds takes thousands of deliveries.
  await page.route(/\/(stats\?|health\?|recover$)/, async (route) => {
    const answer = await (await route.fetch()).json();
    await route.fulfill({ json: { ...answer, complete: false, undelivered_complete: false } });
  });
  await signIn();
  await see(/At least 1 event undelivered since .* or earlier/);
  await link(webhook.url).click();
  await see('bars may be short or missing');
  assert.deepEqual(await page.locator('.figures dd').allTextContents(), ['At least 1', 'At least 1']);
  await button('Recover them').click();
  await see('At least 1 event will be sent');
  await page.unrouteAll({ behavior: 'wait' });
});

test('from the list, a webhook is tested, paused, resumed and sent what it missed', async (given) => {
  const { page, api, service, receiver, signIn, addWebhook, publish, deliveries, history, link, button, heading, see, row } = given;
  const webhook = await addWebhook();
  await signIn();
  await link('Settings').click();
  await heading('Settings');
  await page.getByRole('main').getByRole('link', { name: /^Webhooks/ }).click();

  await button('Send test event').click();
  await button('Send').click();
  await see(/HTTP 200 in/);
  assert.equal(receiver.requests[0].headers['x-tooken-test'], 'true');
  await button('Close').click();

  await page.getByRole('switch').click();
  await row(/Paused .*Inactive/).waitFor();
  assert.equal((await api('GET', `webhooks/${webhook.id}`)).status, 'inactive');
  assert.ok(await button('Send test event').isDisabled());
  await publish('token.revoked', { id: 'while_paused' });
  await history(1);

  await page.getByRole('switch').click();
  await button('Recover what it missed').click();
  await see('1 event will be sent');
  await page.getByLabel('Include what it missed').uncheck();
  await see('Nothing in this range needs sending');
  assert.ok(await button('Send').isDisabled());
  await page.getByLabel('Include what it missed').check();
  await button('Send 1 event').click();
  await see('Finished: 1 event queued');
  await deliveries(webhook, 'succeeded', 2);
  assert.equal(receiver.requests[1].headers['webhook-id'], 'while_paused');
  assert.equal(page.url(), `${service.url}/#/webhooks`);
});

test('the list checks its webhooks one call at a time', async ({ page, signIn, addWebhook }) => {
  for (let count = 0; count < 12; count += 1) await addWebhook();
  await page.addInitScript(() => {
    const realFetch = window.fetch;
    const checks = (window.checks = { open: 0, most: 0 });
    window.fetch = (url, options) => {
      if (!/stats|deliveries|health/.test(url)) return realFetch(url, options);
      checks.most = Math.max(checks.most, ++checks.open);
      return realFetch(url, options).finally(() => checks.open--);
    };
  });
  await signIn();
  await eventually('every row', async () => (await page.getByText('No recent deliveries').count()) === 12);
  assert.equal(await page.evaluate(() => window.checks.most), 1);
});
