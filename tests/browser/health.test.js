import assert from 'node:assert/strict';
import { dashboardTests } from './support/dashboard.js';
import { eventually } from './support/service.js';

const test = dashboardTests({ retrySchedule: '0' });

/** Pauses the webhook, and resumes it once it has missed `count` more events. */
async function miss({ api }, { id }, event, count) {
  const missed = async () => (await api('GET', `webhooks/${id}/stats`)).missed;
  const before = await missed();
  await api('PATCH', `webhooks/${id}`, { status: 'inactive' });
  await api('POST', 'events/batch', { events: Array.from({ length: count }, (_, n) => ({ event, data: { id: `tok_${n}` } })) });
  await eventually('the events to be missed', async () => (await missed()) === before + count);
  await api('PATCH', `webhooks/${id}`, { status: 'active' });
}

test('what two pauses cost shows after a reload, and Recover starts at the first', async (given) => {
  const { page, api, receiver, signIn, addWebhook, deliveries, link, button, see, row } = given;
  const webhook = await addWebhook();
  await miss(given, webhook, 'token.revoked', 21);
  await miss(given, webhook, 'token.created', 15);
  await signIn();
  await row(/Needs recovery 36 events missed while paused since/).waitFor();
  await link(webhook.url).click();
  await button('Recover them').click();
  await see('36 events will be sent');
  await page.getByRole('dialog').getByLabel('token.created', { exact: true }).uncheck();
  await see('This leaves 15 events unsent');
  await page.getByRole('dialog').getByLabel('token.created', { exact: true }).check();
  await page.getByLabel('Events a second').fill('fast');
  await see('Enter a whole number');
  await page.getByLabel('Events a second').fill('200');
  const { oldest_missed_at } = await api('GET', `webhooks/${webhook.id}/stats`);
  await button('Send 36 events').click();
  await deliveries(webhook, 'succeeded', 36);
  const [{ fields }] = (await api('GET', `webhooks/${webhook.id}/changes`)).data;
  assert.deepEqual([Date.parse(fields.since.to), fields.rate.to], [Date.parse(oldest_missed_at), 200]);
  assert.equal(receiver.requests.length, 36);
  await button('Close').click();
  await see('Healthy');
});

test('losses are dismissed, later ones still show, and dismissing can be undone', async (given) => {
  const { page, signIn, addWebhook, link, button, see } = given;
  const webhook = await addWebhook();
  await miss(given, webhook, 'token.revoked', 2);
  await signIn(`/webhooks/${webhook.id}`);
  await button('Dismiss').click();
  await miss(given, webhook, 'token.revoked', 1);
  await page.getByRole('dialog').getByRole('button', { name: 'Dismiss' }).click();
  await see(/^1 event missed/);
  await button('Dismiss').click();
  await page.getByRole('dialog').getByRole('button', { name: 'Dismiss' }).click();
  await see('No recent deliveries');
  await link('Configuration').click();
  await button('Count them again').click();
  await see(/^3 events missed/);
});

test('Recover warns while the endpoint is failing, and makes waiting retries now', async (given) => {
  const { page, receiver, signIn, addWebhook, publish, deliveries, button, see } = given;
  const webhook = await addWebhook({ retry_schedule: [3600] });
  receiver.respond = () => [503, ''];
  await publish();
  await eventually('the attempt', async () => (await deliveries(webhook, 'pending'))[0].attempts.length);
  await signIn(`/webhooks/${webhook.id}`);
  await button('Retry now').click();
  await page.getByRole('dialog').getByText(/answered 503.*If the endpoint is still failing/).waitFor();
  receiver.respond = () => [200, ''];
  await button('Send 1 event').click();
  await deliveries(webhook, 'succeeded');
  await button('Close').click();
  await see('Healthy');
  await button('Recover').click();
  await see('Nothing in this range needs sending');
  assert.ok(await page.getByText('still failing').isHidden());
});

test('the changes name who moved the URL, as text, and show no secret', async (given) => {
  const { page, api, service, workspace, receiver, signIn, addWebhook, link, see } = given;
  const webhook = await addWebhook({ headers: { 'X-Key': 'hidden-value' } });
  for (let count = 1; count <= 25; count += 1) await api('PATCH', `webhooks/${webhook.id}`, { rate_limit: count });
  const { id, key } = await workspace.newKey(['webhooks:write'], { name: '<b>contractor</b>' });
  const body = JSON.stringify({ url: `${receiver.url}/moved` });
  await fetch(`${service.url}/v1/webhooks/${webhook.id}`, { method: 'PATCH', headers: { Authorization: `Bearer ${key}` }, body });
  await signIn(`/webhooks/${webhook.id}`);
  await link('Changes').click();
  const entries = page.getByRole('list', { name: 'Changes' }).getByRole('listitem');
  await see(`Changed by <b>contractor</b> ${id}`);
  assert.ok((await entries.first().textContent()).includes(`from ${receiver.url} to ${receiver.url}/moved`));
  await link('Older').click();
  await see(/^Created by/);
  assert.match(await entries.last().textContent(), /X-Key.*not shown/);
  assert.doesNotMatch(await page.content(), /hidden-value|whsec_/);
});

test('a name filter needs no JSON, and does not silence the alarm unnoticed', async (given) => {
  const { page, api, receiver, signIn, addWebhook, link, button, see, unfold, row } = given;
  await addWebhook();
  const saved = async () => (await api('GET', 'webhooks')).data[1].filter.data.name;
  await signIn('/webhooks/new');
  await page.getByLabel('Endpoint URL').fill(receiver.url);
  await page.getByRole('checkbox', { name: 'token.revoked' }).check();
  await unfold('Filter');
  assert.equal(await page.getByLabel('Try it on').inputValue(), 'token.revoked');
  await page.getByLabel('Token name').selectOption('Starts with');
  await page.getByLabel('This text').fill('example-');
  await button('Try the filter').click();
  await see('This event would be sent');
  await page.getByRole('checkbox', { name: 'webhook.failing' }).check();
  await button('Save').click();
  await button('I have saved the secret').click();
  assert.deepEqual(await saved(), [{ prefix: 'example-' }, { exists: false }]);

  await link('Edit').click();
  assert.equal(await page.getByLabel('This text').inputValue(), 'example-');
  await page.getByLabel('Token name').selectOption('Is exactly');
  await page.getByLabel('This text').fill('say "hi"');
  await page.getByLabel('Also send what has no name').uncheck();
  await button('Save').click();
  await see('The filter stops every webhook.failing');
  assert.deepEqual(await saved(), ['say "hi"']);

  await link('Edit').click();
  await page.getByLabel('Filter', { exact: true }).fill('{"data": {"name": ["a", "b"]}}');
  await page.getByLabel('Token name').selectOption('Starts with');
  await button('Save').click();
  await see('Enter the text, or choose Any name');
  await page.getByLabel('Token name').selectOption('As the pattern says');
  await button('Save').click();
  await see('Webhook saved');
  await eventually('the pattern as it was written', async () => (await saved()).join() === 'a,b');
  await link('Webhooks').click();
  await row(/Check its settings/).waitFor();
});

test('after its first look, a page polls only briefly', async (given) => {
  const { page, signIn, addWebhook, see } = given;
  const webhook = await addWebhook();
  await miss(given, webhook, 'token.revoked', 60);
  await page.clock.install();
  await signIn(`/webhooks/${webhook.id}`);
  await see(/^60 events missed/);
  await see('Undelivered events');
  await see('No deliveries yet');
  const polls = [];
  page.on('request', (request) => /\/(health|stats|deliveries)\?/.test(request.url()) && polls.push(request.url()));
  await eventually('some polls of each', async () => {
    await page.clock.fastForward(61_000);
    return ['health', 'stats', 'deliveries'].every((route) => polls.filter((url) => url.includes(route)).length >= 3);
  });
  assert.deepEqual(polls.filter((url) => !url.includes('brief=true')), []);
  await see(/^60 events missed/);
});
