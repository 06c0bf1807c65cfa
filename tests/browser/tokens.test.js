import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { dashboardTests, SEARCHING } from './support/dashboard.js';
import { eventually, inDays } from './support/service.js';

const test = dashboardTests();
const FORMULAS = JSON.parse(await readFile(new URL('../common/formulas.json', import.meta.url)));

/** Waits until the rows' links are these, in this order. */
function listed(page, names) {
  return eventually(`the rows ${names}`, async () => (await page.locator('tbody a').allTextContents()).join() === names.join());
}

async function search(page, text) {
  await page.getByRole('searchbox').fill(text);
  await page.keyboard.press('Enter');
}

async function download({ page, button }) {
  const [file] = await Promise.all([page.waitForEvent('download'), button('Download CSV').click()]);
  assert.match(file.suggestedFilename(), /^tokens-\d{4}-\d\d-\d\d\.csv$/);
  return readFile(await file.path(), 'utf8');
}

test('the page opens on what expires soon with its last use, and is filtered and searched', SEARCHING, async (given) => {
  const { page, api, signIn, importTokens, publish, link, row, heading, see } = given;
  await importTokens([
    { id: 'tok_1', name: 'deploy-later', expires_at: inDays(45) },
    { id: 'tok_2', name: 'busy', expires_at: inDays(29) },
    { id: 'tok_3', name: 'idle', expires_at: inDays(2) },
    { id: 'tok_4', name: 'gone', expires_at: inDays(-1) },
    { id: 'tok_5', name: 'Deploy-revoked', expires_at: inDays(3), revoked: true },
    { id: 'tok_6' },
  ]);
  await publish('token.used', { timestamp: inDays(-10), data: { id: 'tok_2' } });
  await eventually('the use', async () => (await api('GET', 'tokens?id=tok_2')).data[0].last_used_at);
  await signIn();
  await link('Tokens').click();
  await listed(page, ['idle', 'busy']);
  await row(/idle tok_3 Active in 2 days .* No known use/).waitFor();
  await row(/busy tok_2 Active in 29 days .* 10 days ago/).waitFor();

  await page.getByLabel('Last used').selectOption('Not in 30 days');
  await listed(page, ['idle']);
  await page.getByLabel('Expires').selectOption('Within 90 days');
  await listed(page, ['idle', 'deploy-later']);
  await page.reload();
  await listed(page, ['idle', 'deploy-later']);
  await page.getByLabel('State').selectOption('Expired');
  await listed(page, ['gone']);
  await link('Show all tokens').click();
  await listed(page, ['gone', 'idle', 'Deploy-revoked', 'busy', 'deploy-later', 'tok_6']);

  await link('Tokens').click();
  await listed(page, ['idle', 'busy']);
  await search(page, 'DEPLOY');
  await listed(page, ['Deploy-revoked', 'deploy-later']);
  await search(page, 'nothing');
  await heading('No matching tokens');
  await page.goBack();
  await link('Deploy-revoked').click();
  await see('None, because it is revoked');
});

test('each token leads to its own timeline, whatever its id holds', SEARCHING, async ({ page, signIn, go, publish, history, link, row }) => {
  const ids = ['a', 'a b', 'a%20b', 'a+b', 'a/b', 'a#b', 'a?b', '100%', ' a ', '..'];
  for (const [n, id] of ids.entries()) await publish('token.created', { data: { id, name: `name ${n}`, created_by: `user_${n}` } });
  await history(ids.length);
  await signIn();
  const paths = [];
  page.on('request', (request) => paths.push(new URL(request.url()).pathname));
  for (const n of ids.keys()) {
    await go('/tokens?all');
    await link(`name ${n}`).click();
    await row(new RegExp(`token.created .* user_${n}`)).waitFor();
    await page.locator('dd', { hasText: `name ${n}` }).waitFor();
    assert.equal(await page.locator('tbody tr').count(), 1);
  }
  assert.deepEqual(paths.filter((path) => /^\/v1\/(expiries|tokens)\//.test(path)), []);
});

test('the download holds every page of the selection, even past a 429', { expectedErrors: /status of 429/ }, async (given) => {
  const { page, signIn, importTokens, link, rowCount } = given;
  const soon = Array.from({ length: 105 }, (_, n) => ({ id: `tok_${n}`, expires_at: inDays(10 + n / 10) }));
  await importTokens([...soon, { id: 'tok_undated' }]);
  await page.clock.install();
  await signIn('/tokens');
  await rowCount(25);
  await link('Next').click();
  await link('tok_25').waitFor();
  await page.route(/per_page=100&cursor=/, (route) => route.fulfill({ status: 429, json: { message: 'too many calls' } }), { times: 1 });
  const limited = page.waitForResponse((response) => response.status() === 429).then(() => page.clock.runFor(5000));
  const [text] = await Promise.all([download(given), limited]);
  const [header, ...lines] = text.trimEnd().split('\r\n');
  assert.equal(header, '\ufeffid,name,state,created_at,expires_at,revoked_at,last_used_at,next_event,next_event_at');
  assert.deepEqual(lines.map((line) => line.split(',')[0]), soon.map(({ id }) => id));
});

test('a name that a spreadsheet would run stays text in the download', async (given) => {
  const cases = Object.entries({ ...FORMULAS, '\t=1+1': '\'\t\'=1+1', '\r=1+1': '\'\r\'=1+1' });
  await given.importTokens(cases.map(([name], n) => ({ id: `-${n}`, name })));
  await given.signIn('/tokens?all');
  const text = await download(given);
  for (const [n, [, written]] of cases.entries()) {
    const [, quoted, bare] = new RegExp(`\r\n'-${n},(?:"((?:[^"]|"")*)"|([^",\r\n]*)),active,`).exec(text);
    assert.equal(quoted?.replaceAll('""', '"') ?? bare, written);
  }
});

test('the two settings are saved, refused by name, and emptied', { expectedErrors: /status of 422/ }, async (given) => {
  const { page, api, workspace, signIn, button, link, see } = given;
  const save = async (warnings, dormancy) => {
    await page.getByLabel('Warn before expiry').fill(warnings);
    await page.getByLabel('Dormant after').fill(dormancy);
    await button('Save').click();
  };
  const saved = (expected) => eventually(expected, async () => {
    const { expiry_warning_days, dormant_after_days } = await api('GET', 'settings');
    return `${expiry_warning_days} ${dormant_after_days}` === expected;
  });
  await signIn('/tokens');
  await link('Warning settings').click();
  await save('7.5', '');
  await see('Enter whole numbers of days');
  await save('7', '0');
  await see('Dormant after: must be from 1 to 3650');
  await save('1, 30 7', '90');
  await saved('30,7,1 90');

  await signIn('/settings', await workspace.newKey(['webhooks:read']));
  await see('30 days, 7 days, 1 day');
  await see('90 days without a use');
  await link('Tokens').click();
  await see('Your key lacks the events:read scope');

  await signIn('/settings');
  assert.equal(await page.getByLabel('Warn before expiry').inputValue(), '30, 7, 1');
  await save('', '');
  await saved('null null');
});
