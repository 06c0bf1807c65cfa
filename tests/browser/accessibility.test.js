import assert from 'node:assert/strict';
import { join } from 'node:path';
import axe from 'axe-core';
import { dashboardTests, deliveryRoute, SEARCHING } from './support/dashboard.js';

const test = dashboardTests();

const DESKTOP = { width: 1280, height: 800 };
const PHONE = { width: 375, height: 700 };

/** Returns what is wrong with the page as it stands, in both colour schemes. With SCREENSHOTS set to a folder, it saves each there. */
async function problems(page, name) {
  const found = [];
  for (const colorScheme of ['light', 'dark']) {
    await page.emulateMedia({ colorScheme });
    if (process.env.SCREENSHOTS) {
      const path = join(process.env.SCREENSHOTS, `${page.viewportSize().width}-${colorScheme}-${name}.png`);
      await page.screenshot({ path, fullPage: (await page.getByRole('dialog').count()) === 0 });
    }
    const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'], preload: false }));
    found.push(...violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${colorScheme}: ${id}: ${html}`)));
  }
  const scrollsSideways = await page.evaluate(() =>
    [document.documentElement, ...document.querySelectorAll('dialog')].some((box) => box.scrollWidth > box.clientWidth));
  return scrollsSideways ? [...found, 'scrolls sideways'] : found;
}

/** Returns `check`, which waits for a text and then notes the page's problems in `found`. */
async function inspect({ page, see }, found) {
  await page.addInitScript(axe.source);
  return async (name, landmark) => {
    await see(landmark);
    found.push(...(await problems(page, name)).map((problem) => `${name}: ${problem}`));
  };
}

for (const viewport of [DESKTOP, PHONE]) {
  const options = { viewport, reducedMotion: 'reduce', ...SEARCHING };

  test(`every empty page and the form pass axe and fit ${viewport.width} px`, options, async (given) => {
    const { page, workspace, receiver, signIn, go, link, button, heading, unfold } = given;
    const found = [];
    const check = await inspect(given, found);
    await go('/');
    await check('sign-in', 'API key');
    await signIn();
    await check('list-empty', 'No webhooks yet');
    await link('Events').click();
    await check('events-empty', 'No events yet');
    await link('Tokens').click();
    await check('tokens-empty', 'Nothing expires soon');
    await go('/webhooks/new');
    await check('form-empty', 'Endpoint URL');
    await page.getByRole('checkbox', { name: 'All events' }).check();
    for (const title of ['Filter', 'Retries', 'Authentication']) await unfold(title);
    await button('Add header').click();
    await page.getByLabel('Filter', { exact: true }).fill('{"event": ["token.created"]}');
    await page.getByLabel('Format').selectOption('Slack');
    const toggles = [page.getByLabel('Get an access token first'), page.getByLabel('Use certificates of your own')];
    for (const toggle of toggles) await toggle.check();
    await button('Save').click();
    await page.locator('[aria-invalid]').waitFor();
    await button('Try the filter').click();
    await check('form-full', 'It matches');
    for (const toggle of toggles) await toggle.uncheck();
    await page.getByLabel('Format').selectOption('tooken');
    await page.getByLabel('Endpoint URL').fill(receiver.url);
    await button('Save').click();
    await check('secret', 'Copy the signing secret now');
    await button('I have saved the secret').click();
    await heading('No deliveries yet');
    await check('webhook-empty', 'Undelivered events');
    await go('/events?q=tok_unknown');
    await check('search-empty', 'No token or event has this ID');
    await link('Event types').click();
    await heading('Event types');
    await page.locator('summary').first().click();
    await check('event-types', '"timestamp"');
    await go('/nowhere');
    await check('not-found', 'Not found');
    await signIn('/events?q=tok_1', await workspace.newKey(['webhooks:read']));
    await check('events-no-scope', 'Your key lacks');
    await link('Settings').click();
    await heading('Settings');
    await check('settings', 'Your key');
    assert.deepEqual(found, []);
  });

  test(`every full page and dialog passes axe and fits ${viewport.width} px`, options, async (given) => {
    const { page, receiver, signIn, addWebhook, publish, deliveries, history, go, link, button, see } = given;
    const found = [];
    const check = await inspect(given, found);
    const checkDialog = async (name, opener, landmark) => {
      await button(opener).click();
      await check(name, landmark);
      await page.keyboard.press('Escape');
    };
    const webhook = await addWebhook({
      url: `${receiver.url}/${'long'.repeat(40)}`, description: 'Audit trail', headers: { 'X-Team': 'a' }, filter: { event: [{ prefix: 'token.' }] },
    });
    await addWebhook({ description: '#security', format: 'slack', status: 'inactive', events: ['token.revoked', 'token.expiring', 'token.expired'] });
    await addWebhook({ events: ['token.rotated'] });
    const token = { id: `tok_${'9f2c41d7'.repeat(5)}`, name: 'nightly-backup' };
    receiver.respond = () => [500, 'trace '.repeat(600)];
    const { id: eventId } = await publish('token.revoked', { data: { id: 'tok_5d1e', name: 'ci-deploy', revoked_by: 'user_17' }, source: 'billing' });
    const [failed] = await deliveries(webhook, 'failed');
    receiver.respond = () => [200, ''];
    await publish('token.created', { data: { ...token, created_by: 'user_4', expires_at: new Date(Date.now() + 30 * 86_400_000) } });
    await deliveries(webhook, 'succeeded');
    // With webhook.failing and webhook.recovered.
    await history(4);

    await signIn();
    await check('list', 'No recent deliveries');
    await link(webhook.url).click();
    await see('Undelivered events');
    await check('webhook', 'Needs recovery');
    // An id is read whole, however long it is.
    assert.ok(await page.getByText(token.id).evaluate((id) => id.closest('td').scrollWidth <= id.closest('td').clientWidth));
    await go(deliveryRoute(failed));
    await check('delivery', 'Attempt 6');
    await go('/events');
    await check('events', 'nightly-backup');
    await go('/tokens?all');
    await check('tokens', 'No known use');
    await go(`/events?q=${token.id}`);
    await check('token', 'Next expiry event');
    await go(`/events/${eventId}`);
    await check('event', 'Where it went');

    await go(`/webhooks/${webhook.id}`);
    await button('Recover them').click();
    await check('recover', '1 event will be sent');
    await button('Send 1 event').click();
    await check('recovered', 'The webhook now');
    await button('Close').click();
    await button('Send test event').click();
    await button('Send').click();
    await check('test', /HTTP 200 in/);
    await button('Close').click();
    await go(deliveryRoute(failed));
    await check('delivery-arrived', 'This event has since arrived');
    await go(`/webhooks/${webhook.id}/settings`);
    await check('configuration', 'Signing secret');
    await checkDialog('rotate', 'Rotate secret', 'Keep the old secret');
    await checkDialog('delete', 'Delete webhook', 'Delete this webhook?');
    await page.getByRole('switch').click();
    await link('Delivery logs').click();
    await see('Arrived later');
    await check('webhook-paused', 'Nothing is sent or queued');
    await publish('token.revoked');
    await history(5);
    await page.getByRole('switch').click();
    await check('webhook-resumed', '1 event missed');
    await checkDialog('dismiss', 'Dismiss', 'Dismiss these events?');
    await link('Changes').click();
    await check('changes', 'Recovery started');
    await link('Edit').click();
    await page.getByLabel('Token name').selectOption('Starts with');
    await check('form-edit', 'Replace headers');
    assert.deepEqual(found, []);
  });
}
