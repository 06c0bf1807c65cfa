import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { dashboardTests, deliveryRoute } from './support/dashboard.js';
import { startReceiver } from './support/service.js';

const test = dashboardTests();

function selfSigned(name) {
  const pem = execFileSync('openssl', [
    'req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', '-', '-subj', `/CN=${name}`, '-days', '30',
  ], { encoding: 'utf8', stdio: 'pipe' });
  const start = pem.indexOf('-----BEGIN CERTIFICATE');
  return { key: pem.slice(0, start), certificate: pem.slice(start) };
}

// Nothing is saved here, so that nothing can ever be sent to these hosts.
test('a pasted chat URL proposes its format, and All events then warns of a flood', async ({ page, signIn, see }) => {
  await signIn('/webhooks/new');
  const [url, format] = [page.getByLabel('Endpoint URL'), page.getByLabel('Format')];
  for (const [pasted, expected] of [
    ['https://discord.com/api/webhooks/1/x', 'discord'],
    ['https://prod-01.westus.logic.azure.com:443/workflows/1/triggers/manual/paths/invoke?sig=x', 'teams'],
    ['https://x.1.environment.api.powerplatform.com/powerautomate/automations/direct/workflows/1/triggers', 'teams'],
    ['https://hooks.slack.com.example.com/services/T/B/x', 'tooken'],
    ['https://hooks.slack.com/services/T/B/x', 'slack'],
  ]) {
    await url.fill(pasted);
    assert.equal(await format.inputValue(), expected, pasted);
  }
  await see('This looks like a Slack URL, so that format is chosen');
  await page.getByRole('checkbox', { name: 'All events' }).check();
  await see(/token\.used is high volume.*would flood the Slack channel/);

  await format.selectOption('tooken');
  await url.fill('https://hooks.slack.com/services/T/B/y');
  assert.equal(await format.inputValue(), 'tooken');
  await see('which needs the Slack format');
});

test('a chat webhook posts a message, and keeps its secret URL through an edit', async (given) => {
  const { page, api, receiver, signIn, link, button, see, heading } = given;
  await signIn('/webhooks/new');
  await page.getByLabel('Endpoint URL').fill(receiver.url);
  await page.getByLabel('Format').selectOption('Slack');
  await page.getByRole('checkbox', { name: 'token.revoked' }).check();
  await button('Save').click();
  await link('Edit').click();
  await see('The rest of this URL is secret');
  await page.getByLabel('Description').fill('#security');
  await button('Save').click();
  await heading('Signing secret');
  assert.ok(!(await page.content()).includes(receiver.url));
  const { data: [{ format, secret_url, respect_retry_after }] } = await api('GET', 'webhooks');
  assert.deepEqual([format, secret_url, respect_retry_after], ['slack', true, true]);

  await button('Send test event').click();
  await button('Send').click();
  await see(/HTTP 200 in/);
  await link('View delivery').click();
  const [{ body }] = receiver.requests;
  assert.equal(typeof JSON.parse(body).text, 'string');
  assert.equal(await page.getByRole('group', { name: 'Request body' }).textContent(), body.toString());
});

test('OAuth 2 is set up, explains a refusal, and keeps its secret through an edit', async (given) => {
  const { t, page, api, receiver, signIn, addWebhook, publish, deliveries, go, button, heading, see, unfold } = given;
  const issuer = await startReceiver();
  t.after(issuer.stop);
  issuer.respond = () => [400, '{"error": "invalid_scope"}'];
  const webhook = await addWebhook();
  const save = async () => {
    await button('Save').click();
    await heading('Signing secret');
  };
  await signIn(`/webhooks/${webhook.id}/edit`);
  await unfold('Authentication');
  await page.getByLabel('Get an access token first').check();
  await page.getByLabel('Token URL').fill(issuer.url);
  await page.getByLabel('Client ID').fill('tooken');
  await button('Save').click();
  await see('Enter the client secret.');
  await page.getByLabel('Client secret').fill('hunter2');
  await save();
  await see(`Client tooken at ${issuer.url}`);
  await publish();
  await go(deliveryRoute((await deliveries(webhook, 'failed'))[0]));
  await heading('Attempt 1: No access token');
  await see('invalid_scope');

  issuer.respond = () => [200, '{"access_token": "let-me-in", "token_type": "Bearer"}'];
  await go(`/webhooks/${webhook.id}/edit`);
  await page.getByLabel('Scope').fill('hooks');
  await save();
  await publish();
  await deliveries(webhook, 'succeeded');
  assert.equal(receiver.requests[0].headers.authorization, 'Bearer let-me-in');
  const { headers, body } = issuer.requests.at(-1);
  assert.match(body.toString(), /scope=hooks/);
  assert.ok(headers.authorization === `Basic ${btoa('tooken:hunter2')}` || body.includes('hunter2'));

  await go(`/webhooks/${webhook.id}/edit`);
  await page.getByLabel('Get an access token first').uncheck();
  await save();
  assert.equal((await api('GET', `webhooks/${webhook.id}`)).oauth2, null);
});

test('certificates are pasted or read from a file, kept through an edit, and removed', { expectedErrors: /status of 422/ }, async (given) => {
  const { page, api, signIn, addWebhook, link, button, heading, see, unfold } = given;
  const [client, authority] = [selfSigned('our-client'), selfSigned('our-authority')];
  const { id } = await addWebhook();
  await signIn(`/webhooks/${id}/edit`);
  await unfold('Authentication');
  await page.getByLabel('Use certificates of your own').check();
  await page.getByLabel('Client certificate').fill(client.certificate);
  await page.getByLabel('Client key').fill(authority.key);
  const [chooser] = await Promise.all([
    page.waitForEvent('filechooser'),
    page.getByRole('button', { name: 'Read it from a file' }).last().click(),
  ]);
  await chooser.setFiles({ name: 'ca.pem', mimeType: 'text/plain', buffer: Buffer.from(authority.certificate) });
  await button('Save').click();
  await page.locator('[data-field="tls.client_key"]:focus-within').getByText(/^Client key: /).waitFor();

  await page.getByLabel('Client key').fill(client.key);
  await button('Save').click();
  await link('Edit').click();
  await page.getByLabel('Description').fill('Behind the gateway');
  await button('Save').click();
  await heading('Signing secret');
  await see(/our-client, valid until/);
  await see(/our-authority, valid until/);

  await link('Edit').click();
  await page.getByLabel('Use certificates of your own').uncheck();
  await button('Save').click();
  await heading('Signing secret');
  assert.equal((await api('GET', `webhooks/${id}`)).tls, null);
});

test('a client is known by a certificate from a DER file, and asks for a resource', async (given) => {
  const { page, api, receiver, signIn, addWebhook, link, button, heading, see, unfold } = given;
  const [client, { id }] = [selfSigned('our-client'), await addWebhook()];
  await signIn(`/webhooks/${id}/edit`);
  await unfold('Authentication');
  await page.getByLabel('Get an access token first').check();
  await see('Use a client that is limited to this endpoint');
  await page.getByLabel('Token URL').fill(receiver.url);
  await page.getByLabel('Client ID').fill('tooken');
  await page.getByLabel('Resource').fill('urn:hooks');
  await page.getByLabel('The server knows this client').check();
  await page.getByLabel('Use certificates of your own').check();
  await page.getByLabel('Client key').fill(client.key);
  const [chooser] = await Promise.all([
    page.waitForEvent('filechooser'),
    page.getByRole('button', { name: 'Read it from a file' }).first().click(),
  ]);
  const buffer = execFileSync('openssl', ['x509', '-outform', 'DER'], { input: client.certificate });
  await chooser.setFiles({ name: 'client.cer', mimeType: 'application/pkix-cert', buffer });
  await button('Save').click();
  await link('Edit').click();
  await page.getByLabel('Scope').fill('hooks');
  await button('Save').click();
  await heading('Signing secret');
  await see('the client is known by its certificate');
  const { oauth2, tls } = await api('GET', `webhooks/${id}`);
  assert.deepEqual([oauth2.resource, oauth2.scope, tls.client_certificate.subject], ['urn:hooks', 'hooks', 'CN=our-client']);
});
