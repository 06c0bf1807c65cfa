import assert from 'node:assert/strict';
import { dashboardTests, SEARCHING } from './support/dashboard.js';
import { eventually, inDays, startReceiver } from './support/service.js';

const test = dashboardTests();

async function search(page, id) {
  await page.getByLabel('Token or event ID').fill(id);
  await page.keyboard.press('Enter');
}

test('one search and one click say who heard of a revocation, and why the others did not', SEARCHING, async (given) => {
  const { t, page, signIn, addWebhook, publish, deliveries, history, link, heading, see, row, rowCount } = given;
  const broken = await startReceiver();
  t.after(broken.stop);
  broken.respond = () => [500, ''];
  const audit = await addWebhook({ description: 'Audit' });
  const failing = await addWebhook({ description: 'Broken', url: broken.url, events: ['token.revoked'] });
  await addWebhook({ description: 'Paused', status: 'inactive' });
  await addWebhook({ description: 'Picky', filter: { data: { name: ['other'] } } });
  await addWebhook({ description: 'Uninterested', events: ['token.rotated'] });
  await publish('token.created', { data: { id: 'tok_123', name: 'backup' } });
  await publish('token.created', { data: { id: 'tok_1234', name: 'another' } });
  await publish('token.revoked', { data: { id: 'tok_123', name: 'backup', revoked_by: 'user_17' } });
  await deliveries(audit, 'succeeded', 3);
  await deliveries(failing, 'failed');
  // The fourth is webhook.failing.
  await history(4);
  await addWebhook({ description: 'Latecomer' });

  await signIn();
  await link('Events').click();
  await search(page, 'tok_123');
  await see('None, because it is revoked');
  await rowCount(2);
  await row(/token\.revoked .* user_17/).click();
  await heading('Where it went');
  for (const outcome of [
    /Audit Arrived/,
    /Broken Undelivered Every attempt failed/,
    /Paused Not sent The webhook was inactive/,
    /Picky Not sent The webhook’s filter did not match/,
    /Uninterested Not sent The webhook does not subscribe/,
    /Latecomer Not sent The webhook did not exist yet/,
  ]) await row(outcome).waitFor();

  await row(/Audit/).getByRole('link').click();
  await heading('Attempt 1: HTTP 200');
  await link(audit.id).click();
  await row(/token\.revoked tok_123 Succeeded/).waitFor();
});

test('a token shows its next expiry event, even when it was only imported', SEARCHING, async ({ page, importTokens, signIn, see, heading }) => {
  await importTokens([{ id: 'old/token 1', name: 'legacy', expires_at: inDays(30) }]);
  await signIn('/events');
  await heading('No events yet');
  await search(page, ' old/token 1 ');
  await see('token.expiring in 23 days');
  await see('legacy');
  await heading('No events for this token');
});

test('an event id leads straight to the event and its warnings, and an unknown id to the logs', SEARCHING, async (given) => {
  const { page, signIn, addWebhook, publish, deliveries, history, link, heading, see, row } = given;
  const webhook = await addWebhook({ events: ['*'] });
  const { warnings } = await publish('token.created', { id: 'order:42', data: { id: 'tok_1', expires_at: '2031-03-09' } });
  await publish('token.used', { data: { id: 'tok_busy' } });
  await deliveries(webhook, 'succeeded', 2);
  await history(1);
  await signIn('/events');
  await row(/token\.created 1 warning tok_1/).waitFor();
  await search(page, 'order:42');
  await heading('Where it went');
  assert.equal(warnings.length, 1);
  await see(warnings[0]);

  await page.goBack();
  await search(page, 'tok_unknown');
  await heading('No token or event has this ID in the history');
  await link('By token').waitFor();
  await eventually('the use', async () => (await given.api('GET', 'tokens?id=tok_busy')).data[0]);
  await search(page, 'tok_busy');
  await heading('No events for this token');
  await link('By token').click();
  await row(/token\.used tok_busy Succeeded/).waitFor();
});

test('the history is read a page at a time', async ({ api, signIn, history, link, rowCount }) => {
  await api('POST', 'events/batch', { events: Array.from({ length: 27 }, (_, n) => ({ event: 'token.created', data: { id: `tok_${n}` } })) });
  await history(27);
  await signIn('/events');
  await rowCount(25);
  await link('Older').click();
  await rowCount(2);
  await link('Newest').click();
  await rowCount(25);
});

test('a token is found by its name, or among those with a part of it', SEARCHING, async ({ page, signIn, publish, history, heading, link, row, rowCount }) => {
  await publish('token.created', { data: { id: 'tok_1', name: 'Nightly backup', created_by: 'user_1' } });
  await publish('token.created', { data: { id: 'tok_2', name: 'weekly backup', created_by: 'user_2' } });
  await history(2);
  await signIn('/events');
  await search(page, 'nightly BACKUP');
  await row(/token\.created .* user_1/).waitFor();
  await search(page, 'backup');
  await heading('Matching tokens');
  await rowCount(2);
  await link('weekly backup').click();
  await row(/token\.created .* user_2/).waitFor();
});

test('the history and a timeline are filtered by type and by local date', { expectedErrors: /status of (404|422)/ }, async (given) => {
  const { page, signIn, publish, history, heading, link, row, rowCount, see } = given;
  await publish('token.created');
  await publish('token.revoked');
  await publish('token.revoked', { data: { id: 'tok_2' } });
  const [newest, , oldest] = await history(3);
  const local = ({ received_at }, minutes) => new Date(Date.parse(received_at) + (330 + minutes) * 60_000).toISOString().slice(0, 16);
  await signIn('/events');
  await page.getByLabel('Type').selectOption('token.revoked');
  await rowCount(2);
  await page.getByLabel('To', { exact: true }).fill(local(oldest, -1));
  await heading('No matching events');
  await page.getByLabel('From').fill(local(oldest, 0));
  await see('is later than until');
  await page.getByLabel('To', { exact: true }).fill(local(newest, 0));
  await rowCount(2);
  await page.reload();
  await rowCount(2);
  await link('Clear filters').click();
  await rowCount(3);

  await search(page, 'tok_1');
  await heading('Token');
  await page.getByLabel('Type').selectOption('token.created');
  await rowCount(1);
  await row(/token\.created/).waitFor();
});
