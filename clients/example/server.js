// A tiny product with webhooks in it. docs/product.md goes through it.

import { fileURLToPath } from 'node:url';
import { Client, verify } from '@tooken/webhooks';
import express from 'express';
import { signIn, userOf } from './sessions.js';

/** @param {string} name */
function setting(name) {
  const value = process.env[name];
  if (value) return value;
  console.error(`Set ${name}, as docs/product.md shows.`);
  process.exit(1);
}

const admin = new Client({ url: setting('TOOKEN_URL'), key: setting('TOOKEN_ADMIN_KEY') });
const publisher = new Client({ url: setting('TOOKEN_URL'), key: setting('TOOKEN_PUBLISHER_KEY') });
const secret = setting('TOOKEN_WEBHOOK_SECRET');
const origin = new URL(`http://127.0.0.1:${process.env.PORT ?? 3000}`);

/** What each customer is told, by event id. A real product would send an email. */
const notices = /** @type {Map<string, { workspace: string, text: string }>} */ (new Map());

const app = express();
app.use(express.static(fileURLToPath(new URL('public', import.meta.url))));
// With a bundler, the page would simply import the library.
app.use('/library', express.static(fileURLToPath(new URL('.', import.meta.resolve('@tooken/webhooks')))));
app.post('/sign-in', express.urlencoded(), signIn);

app.post('/api/dashboard-link', async (request, response) => {
  const user = userOf(request);
  const link = await admin.dashboardLink({ workspace_id: user.workspace, name: user.email });
  response.json({ link });
});

app.post('/api/tokens/:id/revoke', async (request, response) => {
  const user = userOf(request);
  await publisher.publish({
    workspace_id: user.workspace,
    event: 'token.revoked',
    data: { id: request.params.id, revoked_by: user.email },
  });
  response.sendStatus(204);
});

app.post('/webhooks', express.raw({ type: '*/*', limit: '1mb' }), async (request, response) => {
  const event = await verify(secret, request.body, request.headers);
  if (event.event === 'webhook.failing' && event.data.workspace_id) {
    notices.set(event.id, { workspace: event.data.workspace_id, text: `Your webhook to ${event.data.url} is failing.` });
  }
  response.sendStatus(204);
});

app.get('/api/account', (request, response) => {
  const user = userOf(request);
  const own = [...notices.values()].filter(({ workspace }) => workspace === user.workspace);
  response.json({ email: user.email, notices: own.map(({ text }) => text) });
});

app.listen(Number(origin.port), origin.hostname, (error) => {
  if (error) throw error;
  console.log(`The example is at ${origin.origin}`);
});
