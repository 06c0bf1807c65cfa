import assert from 'node:assert/strict';
import { dashboardTests } from './support/dashboard.js';
import { eventually } from './support/service.js';

const test = dashboardTests();

// Nothing is saved here, so that nothing can ever be sent to these hosts.
test('the URL of a log service or of Google Chat chooses its format', async ({ page, signIn, see }) => {
  await signIn('/webhooks/new');
  for (const [pasted, expected] of [
    ['https://chat.googleapis.com/v1/spaces/A/messages?key=k&token=t', 'google_chat'],
    ['https://splunk.example.com:8088/services/collector/event', 'splunk'],
    ['https://http-intake.logs.datadoghq.com.example.com/api/v2/logs', 'tooken'],
    ['https://http-intake.logs.us5.datadoghq.com/api/v2/logs', 'datadog'],
  ]) {
    await page.getByLabel('Endpoint URL').fill(pasted);
    assert.equal(await page.getByLabel('Format').inputValue(), expected, pasted);
  }
  await see('DD-API-KEY: KEY');
});

test('an ARN asks for a role, and shows the policies once the operator allows it', async ({ page, signIn, see, api }) => {
  const arn = 'arn:aws:events:eu-west-1:111122223333:event-bus/security';
  await signIn('/webhooks/new');
  await page.getByLabel('Endpoint URL').fill(arn);
  await see('Queues and buses are turned off here');
  assert.equal(await page.getByLabel('Format').isVisible(), false);

  // Turning them on needs STS, which the stack's tests have.
  const settings = await api('GET', 'settings');
  const json = { ...settings, service: { ...settings.service, aws_principal: 'arn:aws:iam::999988887777:root' } };
  await page.route('**/v1/settings', (route) => route.fulfill({ json }));
  await page.reload();
  await page.getByLabel('Endpoint URL').fill(arn);
  const statement = async (name) => JSON.parse(await page.getByRole('group', { name, exact: true }).textContent()).Statement[0];
  assert.deepEqual(await statement('Trust policy'), {
    Effect: 'Allow',
    Principal: { AWS: 'arn:aws:iam::999988887777:root' },
    Action: 'sts:AssumeRole',
    Condition: { StringEquals: { 'sts:ExternalId': settings.external_id } },
  });
  assert.deepEqual(await statement('Permission'), { Effect: 'Allow', Action: 'events:PutEvents', Resource: arn });
});

test('a batch is set in the form, and is one row of the log', async ({ page, signIn, see, api, receiver }) => {
  const { id } = await api('POST', 'webhooks', { url: receiver.url, events: ['token.used'] });
  await signIn(`/webhooks/${id}/edit`);
  await page.getByLabel('Send token.used in batches of up to').fill('50');
  await page.getByRole('button', { name: 'Save' }).click();
  await see('Up to 50 events');

  await api('POST', 'events/batch', ['a', 'b', 'c'].map((token) => ({ event: 'token.used', data: { id: token } })));
  await eventually('the batch', () => receiver.requests.length === 1);
  await page.evaluate((route) => (globalThis.location.hash = route), `/webhooks/${id}`);
  await see('3 events');
});
