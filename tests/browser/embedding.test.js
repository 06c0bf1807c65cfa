import assert from 'node:assert/strict';
import { join } from 'node:path';
import { after } from 'node:test';
import axe from 'axe-core';
import { dashboardTests } from './support/dashboard.js';
import { startHost } from './support/host.js';
import { eventually, inDays, serveThrough } from './support/service.js';

const [host, otherHost, stranger] = [await startHost(), await startHost(), await startHost()];
after(() => [host, otherHost, stranger].forEach(({ stop }) => stop()));
const test = dashboardTests({ variables: { TOOKEN_DASHBOARD_ORIGINS: `${otherHost.origin}, ${host.origin}/` } });

const SCOPES = ['webhooks:read', 'webhooks:write', 'events:read'];
const RENEWING = { expectedErrors: /status of 401|got no (new )?link/ };
const [LIGHT, DARK] = ['rgb(248, 248, 251)', 'rgb(14, 15, 20)'];

/** Opens the host's page and mounts the dashboard. `backend.newKey` makes each key, and a test may replace it. */
async function mount({ page, workspace }, { origin = host.origin, appearance, ...overrides } = {}) {
  const backend = { keys: [], newKey: () => workspace.newKey(SCOPES, { expires_in: 900 }), ...overrides };
  await page.exposeFunction('getLink', async () => {
    backend.keys.push(await backend.newKey());
    return backend.keys.at(-1).dashboard_url;
  });
  await page.addInitScript(() => {
    // As a browser does that blocks third-party cookies.
    for (const name of ['sessionStorage', 'localStorage', 'BroadcastChannel']) {
      Object.defineProperty(window, name, { get() { throw new DOMException('Access is denied', 'SecurityError'); } });
    }
  });
  await page.goto(origin);
  await page.evaluate(async (appearance) => {
    const { mountDashboard } = await import('/embed.js');
    window.dashboard = mountDashboard(document.querySelector('#slot'), { getLink: window.getLink, ...appearance });
  }, appearance);
  return { backend, ...inFrame(page) };
}

function inFrame(page) {
  const frame = page.frameLocator('iframe').first();
  const byRole = (role) => (name) => frame.getByRole(role, { name, exact: true }).first();
  const style = (locator, property) => locator.evaluate((element, name) => getComputedStyle(element)[name], property);
  return {
    frame,
    link: byRole('link'),
    button: byRole('button'),
    see: (text) => frame.getByText(text).first().waitFor(),
    fill: (locator, colour) => eventually(colour, async () => (await style(locator, 'backgroundColor')) === colour),
    /** Waits until the frame is as tall as its content, and returns that height. */
    fitted: () => eventually('the frame to fit', () => frame.locator('body').evaluate((body) =>
      Math.abs(innerHeight - body.getBoundingClientRect().height) <= 1 && innerHeight)),
  };
}

async function startForm({ frame, link }, url) {
  await link('New Webhook').click();
  await frame.getByLabel('Endpoint URL').fill(url);
  await frame.getByRole('checkbox', { name: 'token.revoked' }).check();
}

test('a frame has no sidebar or sign-in, is as tall as its page, and uses no cookie or storage', async (given) => {
  const { page, importTokens } = given;
  await importTokens(Array.from({ length: 26 }, (_, n) => ({ id: `tok_${n}`, expires_at: inDays(2 + n) })));
  const { backend, frame, link, see, fitted } = await mount(given);
  await page.getByLabel('Search the product').focus();
  await see('No webhooks yet');
  assert.equal(await page.evaluate(() => document.activeElement.tagName), 'INPUT');
  assert.equal(await frame.locator('.sidebar').or(frame.getByText(/Sign (in|out)/)).count(), 0);
  const short = await fitted();

  await link('Tokens').click({ modifiers: ['ControlOrMeta'] });
  await see('tok_24');
  assert.ok(await fitted() > short + 800);
  await link('Next').click();
  await see('tok_25');
  await eventually('the top of the frame to be in sight', async () => (await page.locator('iframe').boundingBox()).y >= -1);
  await link('Webhooks').click();
  await see('No webhooks yet');
  assert.equal(await fitted(), short);

  assert.equal(backend.keys.length, 1);
  assert.ok(!(await page.content()).includes('tok_live_'));
  assert.deepEqual([await page.context().cookies(), page.context().pages().length], [[], 1]);
  await page.evaluate(() => document.body.append(document.querySelector('#slot')));
  await eventually('the reloaded frame to ask for a link', () => backend.keys.length === 2);
  await see('No webhooks yet');
  await page.evaluate(() => window.dashboard.destroy());
  assert.equal(await page.locator('iframe').count(), 0);
});

for (const viewport of [{ width: 1100, height: 700 }, { width: 375, height: 700 }]) {
  test(`it takes the host's theme and any accent, and stays legible at ${viewport.width} px`, { viewport, colorScheme: 'dark' }, async (given) => {
    const { page, addWebhook } = given;
    await addWebhook({ description: 'Audit trail' });
    await page.addInitScript(axe.source);
    const { frame, link, see, fill, fitted } = await mount(given, { appearance: { accent: 'var(--brand)' } });
    const [body, primary] = [frame.locator('body'), link('New Webhook')];
    await see('No recent deliveries');
    await fill(body, LIGHT);
    await fill(primary, 'rgb(11, 122, 91)');

    for (const [accent, painted] of [['#ffe000', 'rgb(255, 224, 0)'], ['navy', 'rgb(0, 0, 128)'], ['hsl(0 0% 47%)', 'rgb(120, 120, 120)']]) {
      await page.evaluate((accent) => window.dashboard.update({ accent }), accent);
      for (const [theme, canvas] of [['dark', DARK], ['light', LIGHT]]) {
        await page.evaluate((theme) => window.dashboard.update({ theme }), theme);
        await fill(body, canvas);
        await fill(primary, painted);
        await fitted();
        if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${viewport.width}-${theme}-framed-${accent.slice(1, 4)}.png`) });
        const problems = await body.evaluate(async (body) => {
          const sample = Object.assign(document.createElement('p'), { className: 'notice info', textContent: 'Text in the accent' });
          body.querySelector('main').append(sample);
          const { violations } = await window.axe.run({ resultTypes: ['violations'], preload: false });
          sample.remove();
          return [...violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), ...(body.scrollWidth > innerWidth ? ['scrolls sideways'] : [])];
        });
        assert.deepEqual(problems, [], `${accent}, ${theme}`);
      }
    }
    await page.evaluate(() => window.dashboard.update({ accent: 'red; background: url(x)' }));
    await fill(primary, 'rgb(79, 70, 229)');
  });
}

test('a dialog and a toast appear in the part of a tall frame that is in sight', { viewport: { width: 375, height: 600 } }, async (given) => {
  const { page, addWebhook, importTokens } = given;
  const webhook = await addWebhook();
  await importTokens(Array.from({ length: 10 }, (_, n) => ({ id: `tok_${n}`, expires_at: inDays(9) })));
  const { frame, link, button, fitted, see } = await mount(given);
  const inSight = (locator) => eventually('it to be in sight', async () => {
    const { y, height } = await locator.boundingBox();
    return y >= 0 && y + height <= 600;
  });
  await link(webhook.url).click();
  await link('Configuration').click();
  await see('Signing secret');
  assert.ok(await fitted() > 1000);
  await button('Delete webhook').click();
  await inSight(frame.getByRole('dialog'));
  await page.keyboard.press('Escape');
  await link('Tokens').click();
  await see('tok_9');
  assert.ok(await fitted() > 1000);
  await Promise.all([page.waitForEvent('download'), button('Download CSV').click()]);
  await inSight(frame.locator('.toast'));
});

test('it gets a new link before each key ends, by the service’s clock, and the form is kept', async (given) => {
  const { page, service, receiver, api } = given;
  await page.clock.install({ time: Date.now() - 3_600_000 });
  const mounted = await mount(given);
  const { backend, frame, button, see } = mounted;
  await startForm(mounted, receiver.url);
  assert.equal(backend.keys.length, 1);

  for (const count of [2, 3]) {
    const adopted = page.waitForResponse(/\/v1\/me$/);
    await page.clock.fastForward('14:10');
    await (await adopted).finished();
    assert.equal(backend.keys.length, count);
    await frame.getByLabel('Description').fill(`after ${count} keys`);
  }
  for (const { id } of backend.keys.slice(0, -1)) await service.admin('DELETE', `keys/${id}`);
  await button('Save').click();
  await see('Copy the signing secret now');
  const { data } = await api('GET', 'webhooks');
  assert.deepEqual(data.map(({ url, description }) => [url, description]), [[receiver.url, 'after 3 keys']]);
});

test('a key that ends early is replaced, and a form outlasts a host that has no link for a while', RENEWING, async (given) => {
  const { service, workspace, receiver, api } = given;
  const newKey = () => workspace.newKey(SCOPES, { return_url: `${host.origin}/settings` });
  const mounted = await mount(given, { newKey: () => Promise.reject(new Error('down')) });
  const { backend, frame, link, button, see } = mounted;
  await given.see('Webhooks could not be loaded');
  backend.newKey = newKey;
  await given.button('Try again').click();
  await startForm(mounted, receiver.url);

  backend.newKey = () => Promise.reject(new Error('signed out'));
  await service.admin('DELETE', `keys/${backend.keys[0].id}`);
  await button('Save').click();
  await frame.locator('form').getByText('could not be renewed').waitFor();
  assert.equal(await link(`Back to ${new URL(host.origin).host}`).getAttribute('href'), `${host.origin}/settings`);

  backend.newKey = newKey;
  await button('Save').click();
  await see('Copy the signing secret now');
  assert.equal(await frame.getByText('could not be renewed').count(), 0);
  assert.deepEqual((await api('GET', 'webhooks')).data.map(({ url }) => url), [receiver.url]);
});

test('what was meant for one workspace is never saved to another', RENEWING, async (given) => {
  const { service, receiver, api } = given;
  const other = await service.newWorkspace();
  await other.api('POST', 'webhooks', { url: receiver.url, events: ['*'], description: 'The other’s own' });
  const mounted = await mount(given);
  await startForm(mounted, receiver.url);
  mounted.backend.newKey = () => other.newKey(SCOPES);
  await service.admin('DELETE', `keys/${mounted.backend.keys[0].id}`);
  await mounted.button('Save').click();
  await mounted.see('The other’s own');
  assert.deepEqual([(await api('GET', 'webhooks')).data.length, (await other.api('GET', 'webhooks')).data.length], [0, 1]);
});

test('an origin that is not allowed cannot frame it', { expectedErrors: /frame-ancestors/ }, async (given) => {
  const { page, service } = given;
  const calls = [];
  page.on('request', (request) => calls.push(new URL(request.url()).pathname));
  const refused = page.waitForEvent('requestfailed');
  await mount(given, { origin: stranger.origin });
  assert.match((await refused).failure().errorText, /BLOCKED_BY_RESPONSE/);
  assert.deepEqual(calls.filter((path) => /^\/(v1|assets)\//.test(path)), []);
  const policy = (await fetch(service.url)).headers.get('content-security-policy');
  assert.ok(policy.endsWith(`; frame-ancestors ${otherHost.origin} ${host.origin}`), policy);
});

test('behind a proxy that drops the policy, such an origin is neither heard nor told anything', { expectedErrors: /postMessage/ }, async (given) => {
  const { t, page, service, workspace } = given;
  const proxy = await serveThrough(service.url, '', { dropHeader: 'content-security-policy' });
  t.after(proxy.stop);
  await page.goto(stranger.origin);
  await page.evaluate(async ([src, link]) => {
    window.heard = [];
    addEventListener('message', ({ data }) => window.heard.push(data));
    const frame = document.body.appendChild(Object.assign(document.createElement('iframe'), { src }));
    await new Promise((resolve) => frame.addEventListener('load', resolve));
    for (const data of [{ type: 'tooken:link', link }, { type: 'tooken:appearance', theme: 'dark' }]) frame.contentWindow.postMessage(data, '*');
  }, [proxy.origin, workspace.key.dashboard_url]);
  const { frame, fill } = inFrame(page);
  await afterMessages(page.mainFrame(), frame);
  await fill(frame.locator('body'), LIGHT);
  assert.deepEqual([await page.evaluate(() => window.heard), proxy.paths.filter((path) => path.startsWith('/v1/'))], [[], []]);
});

test('another frame of the host’s page can speak neither for the host nor for the dashboard', async (given) => {
  const { page } = given;
  const { backend, frame, see, fill, fitted } = await mount(given);
  await see('No webhooks yet');
  const height = await fitted();
  for (const { origin } of [stranger, otherHost]) {
    await page.evaluate((src) => new Promise((onload) =>
      document.body.append(Object.assign(document.createElement('iframe'), { src, onload: () => onload() }))), origin);
    const sibling = page.frames().at(-1);
    await sibling.evaluate(() => {
      parent.frames[0].postMessage({ type: 'tooken:appearance', theme: 'dark' }, '*');
      for (const type of ['tooken:need-link', 'tooken:height']) parent.postMessage({ type, height: 5 }, '*');
    });
    await afterMessages(sibling, frame);
    await fill(frame.locator('body'), LIGHT);
    assert.deepEqual([backend.keys.length, (await page.locator('iframe').first().boundingBox()).height], [1, height]);
  }
});

/** Messages keep their order, so once this one is in, the sender's earlier ones have been dealt with. */
async function afterMessages(sender, frame) {
  const body = frame.locator('body');
  await body.evaluate(() => void (window.marked = new Promise((resolve) => addEventListener('message', ({ data }) => data === 'mark' && resolve()))));
  await sender.evaluate(() => top.frames[0].postMessage('mark', '*'));
  await body.evaluate(() => window.marked);
}

test('a plain frame whose address is a link works with no script in the host', async ({ page, workspace }) => {
  await page.goto(host.origin);
  await page.evaluate((src) => document.body.append(Object.assign(document.createElement('iframe'), { src })), workspace.key.dashboard_url);
  await inFrame(page).see('No webhooks yet');
});
