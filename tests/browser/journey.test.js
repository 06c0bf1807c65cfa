import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { dashboardTests } from './support/dashboard.js';

const test = dashboardTests();

const clipboard = (page) => page.evaluate(() => navigator.clipboard.readText());

/** Copies the secret and the snippets from the dialog that shows them, and closes it. */
async function copyFromSecretDialog(page) {
  const dialog = page.getByRole('dialog', { name: /Webhook created|Secret rotated/ });
  const copy = async (name, within = dialog) => {
    const control = await within.getByRole('button', { name, exact: true }).elementHandle();
    await control.click();
    await page.waitForFunction((element) => element.textContent === 'Copied', control);
    return clipboard(page);
  };
  const secret = await copy('Copy secret');
  const load = (code) => import(`data:text/javascript,${encodeURIComponent(code)}`);
  const { verifiedEvent } = await load((await copy('Copy')).replace("'standardwebhooks'", `'${import.meta.resolve('standardwebhooks')}'`));
  await dialog.getByText('Check X-Tooken-Signature instead').click();
  const plain = dialog.locator('details');
  const { verify } = await load(await copy('Copy', plain));
  await plain.getByRole('button', { name: 'Python' }).click();
  const python = await plain.getByRole('group', { name: 'Verification code' }).textContent();
  await dialog.getByRole('button', { name: 'I have saved the secret' }).click();
  await dialog.waitFor({ state: 'hidden' });

  const callPython = `${python}\nimport json, sys\nprint(verify(sys.argv[2], sys.stdin.buffer.read(), json.loads(sys.argv[1])))`;
  /** What the Node.js and the Python snippet each say. */
  const verdicts = ({ body, headers }, key) => [
    verify(key, body, headers),
    execFileSync('python3', ['-c', callPython, JSON.stringify(headers), key], { input: body, encoding: 'utf8' }).trim() === 'True',
  ];
  return { secret, verify, verifiedEvent, verdicts };
}

test('create, verify, fail, redeliver, pause and delete a webhook', async (given) => {
  const { page, api, receiver, signIn, link, button, heading, see, publish, rowCount } = given;
  await signIn();
  await heading('No webhooks yet');
  await link('New Webhook').click();
  await page.getByLabel('Endpoint URL').fill(receiver.url);
  await page.getByRole('checkbox', { name: 'token.revoked' }).check();
  await button('Save').click();
  const { secret, verify, verdicts } = await copyFromSecretDialog(page);
  await heading(receiver.url);
  assert.ok(!(await page.content()).includes(secret));

  const checkSignature = ({ body, headers }) => (verify(secret, body, headers) ? [200, 'verified'] : [401, 'bad signature']);
  receiver.respond = checkSignature;
  await button('Send test event').click();
  await button('Send').click();
  await page.getByRole('dialog').getByText(/HTTP 200 in/).waitFor();
  await button('Close').click();
  await page.getByRole('row', { name: /token\.revoked Test tok_test\w+ Succeeded HTTP 200/ }).waitFor();
  const [request] = receiver.requests;
  assert.deepEqual(verdicts(request, secret), [true, true]);
  assert.deepEqual(verdicts(request, 'whsec_other'), [false, false]);
  assert.deepEqual(verdicts({ ...request, body: `${request.body} ` }, secret), [false, false]);
  assert.deepEqual(verdicts({ ...request, headers: {} }, secret), [false, false]);

  receiver.respond = () => [500, 'database is down'];
  await publish('token.revoked');
  await page.getByRole('row', { name: /Failed HTTP 500/ }).click();
  await heading('Attempt 6: HTTP 500');
  await heading('No more retries');
  await see('The endpoint reported an error of its own');
  assert.equal(await page.getByLabel('Response to attempt 1').textContent(), 'database is down');

  receiver.respond = checkSignature;
  await button('Redeliver').click();
  await heading('Attempt 1: HTTP 200');
  await see('Redelivery of');
  const { data: [{ id }] } = await api('GET', 'webhooks');
  await link(id).click();
  await rowCount(3);

  await page.getByRole('switch', { name: 'Active' }).click();
  await see('Nothing is sent or queued while a webhook is inactive');
  assert.equal((await api('GET', `webhooks/${id}`)).status, 'inactive');
  assert.ok(await button('Send test event').isDisabled());

  await link('Configuration').click();
  await button('Delete webhook').click();
  await button('Cancel').click();
  assert.equal((await api('GET', 'webhooks')).meta.total, 1);
  await button('Delete webhook').click();
  await button('Delete').click();
  await heading('No webhooks yet');
  assert.equal((await api('GET', 'webhooks')).meta.total, 0);
});

test('the snippets accept both secrets during a rotation, and only the new one after it', async (given) => {
  const { page, receiver, signIn, addWebhook, button, see, publish, deliveries } = given;
  const webhook = await addWebhook();
  await signIn(`/webhooks/${webhook.id}/settings`);
  await button('Rotate secret').click();
  await see(/If it checks only X-Tooken-Signature, keep the old secret until the overlap ends/);
  await page.getByLabel('Keep the old secret').selectOption('0');
  await see('will reject requests until it has the new secret');
  await page.getByLabel('Keep the old secret').selectOption('1 hour');
  await button('Rotate').click();
  const { secret, verifiedEvent, verdicts } = await copyFromSecretDialog(page);
  await see('signed with both the old and the new secret until');
  await publish();
  await deliveries(webhook, 'succeeded');
  assert.deepEqual(verdicts(receiver.requests[0], webhook.secret), [true, true]);
  assert.deepEqual(verdicts(receiver.requests[0], secret), [true, true]);
  const [{ body, headers }] = receiver.requests;
  for (const key of [webhook.secret, secret]) assert.deepEqual(verifiedEvent(key, body, headers), JSON.parse(body));
  assert.throws(() => verifiedEvent(secret, body, { ...headers, 'webhook-id': 'evt_other' }), /No matching signature/);
  const onlyTheFirstHeader = { body, headers: { 'x-tooken-signature': headers['x-tooken-signature'] } };
  assert.deepEqual(verdicts(onlyTheFirstHeader, webhook.secret), [true, true]);
  assert.deepEqual(verdicts(onlyTheFirstHeader, secret), [false, false]);

  await button('Retire the old secret').click();
  await button('Retire').click();
  await see('The old secret is retired');
  await publish();
  await deliveries(webhook, 'succeeded', 2);
  assert.deepEqual(verdicts(receiver.requests[1], webhook.secret), [false, false]);
  assert.deepEqual(verdicts(receiver.requests[1], secret), [true, true]);
});

test('a webhook that disabled itself says why, and reactivating offers to recover', async (given) => {
  const { page, api, receiver, signIn, addWebhook, link, button, see, publish, deliveries, rowCount } = given;
  const webhook = await addWebhook({ disable_after_seconds: 3600 });
  receiver.respond = () => [500, ''];
  await publish();
  const [failed] = await deliveries(webhook, 'failed');
  await signIn();
  await see('Failing since');
  await link(receiver.url).click();
  await see('none has succeeded since');

  receiver.respond = () => [410, ''];
  await publish();
  await see('Disabled automatically');
  await see((await api('GET', `webhooks/${webhook.id}`)).disabled_reason);

  receiver.respond = () => [200, ''];
  await page.getByRole('switch').click();
  await button('Recover what it missed').click();
  await button('Send 2 events').click();
  await see('Finished: 2 events queued');
  await button('Close').click();
  await see('Healthy');
  await page.getByRole('row', { name: /Redelivery tok_1 Succeeded/ }).first().waitFor();
  await page.goto(`${page.url()}?event_id=${failed.event_id}`);
  await rowCount(2);
  await page.getByRole('row', { name: /Redelivery tok_1 Succeeded/ }).waitFor();
});

test('a webhook can be made and paused by keyboard alone', async ({ page, api, receiver, signIn, link, button, heading, see }) => {
  const tabTo = async (control) => {
    await control.waitFor();
    for (let presses = 0; !(await control.evaluate((element) => element === document.activeElement)); presses += 1) {
      assert.ok(presses < 40, `Tab never reached ${control}`);
      await page.keyboard.press('Tab');
    }
  };
  const press = async (control, key) => {
    await tabTo(control);
    await page.keyboard.press(key);
  };
  await signIn();
  await press(link('New Webhook'), 'Enter');
  await tabTo(page.getByLabel('Endpoint URL'));
  await page.keyboard.type(receiver.url);
  await press(page.getByRole('checkbox', { name: 'All events' }), 'Space');
  await press(button('Save'), 'Enter');
  await press(button('I have saved the secret'), 'Enter');
  await heading(receiver.url);
  await press(page.getByRole('switch'), 'Space');
  await see('Nothing is sent or queued');
  assert.equal(await page.locator(':focus').getAttribute('role'), 'switch');
  const { data: [webhook] } = await api('GET', 'webhooks');
  assert.deepEqual([webhook.events, webhook.status], [['*'], 'inactive']);
});
