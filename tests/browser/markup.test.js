import assert from 'node:assert/strict';
import { dashboardTests, SEARCHING } from './support/dashboard.js';

const test = dashboardTests();

const markup = (place) => `</pre><img data-injected src=x onerror=alert(1)><b data-injected>${place}</b>`;

test('markup from users and endpoints is shown as text', SEARCHING, async (given) => {
  const { page, workspace, receiver, signIn, addWebhook, publish, deliveries, history, go, link, heading, see } = given;
  const shownAsText = async (...texts) => {
    for (const text of texts) await see(text);
    assert.equal(await page.locator('[data-injected]').count(), 0);
  };
  receiver.respond = () => [200, markup('response')];
  const webhook = await addWebhook({
    url: `${receiver.url}?q=${markup('url')}&lt;b&gt;`,
    description: markup('description'),
    filter: { data: { name: [markup('token')] } },
  });
  await publish('token.created', { data: { id: markup('id'), name: markup('token'), created_by: markup('user') } });
  await deliveries(webhook, 'succeeded');

  await signIn(null, await workspace.newKey(['webhooks:read', 'webhooks:write', 'events:read'], { name: markup('key') }));
  await shownAsText(webhook.url, markup('description'), markup('key'));
  await link(webhook.url).click();
  await link('token.created').click();
  await shownAsText(markup('token'), markup('response'), webhook.url);
  await page.goBack();
  await link('Configuration').click();
  await heading('Signing secret');
  await shownAsText(webhook.url, markup('description'), markup('token'));
  await link('Edit').click();
  assert.equal(await page.getByLabel('Description').inputValue(), markup('description'));
  await shownAsText();

  await history(1);
  await go('/events');
  await shownAsText(markup('id'), markup('token'));
  await link('token.created').click();
  await shownAsText(webhook.url, markup('description'));
  await link(markup('id')).click();
  await heading('Token');
  await shownAsText(markup('id'), markup('token'), markup('user'));
  await go('/tokens?all');
  await heading('Tokens');
  await shownAsText(markup('id'), markup('token'));
});

test('the page forbids inline script', { expectedErrors: /Content Security Policy/ }, async ({ page, service, heading }) => {
  const response = await page.goto(service.url);
  const policy = response.headers()['content-security-policy'];
  assert.match(policy, /default-src 'none'/);
  assert.match(policy, /script-src 'self'(;|$)/);
  await heading('Sign in');
  const ran = await page.evaluate(() => {
    document.body.append(Object.assign(document.createElement('script'), { textContent: 'window.ran = true' }));
    return 'ran' in window;
  });
  assert.equal(ran, false);
});
