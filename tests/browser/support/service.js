// The real service, as `tooken-webhooks dev`, and a receiver for it to call. Both stay on loopback.

import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer, request } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

/** Only there so that a broken test ends; nothing is asserted about speed. */
export const PATIENCE_MS = 90_000;

/** Resolves to the first truthy value that `check` returns. */
export async function eventually(what, check) {
  const deadline = Date.now() + PATIENCE_MS;
  for (;;) {
    const value = await check();
    if (value) return value;
    assert.ok(Date.now() < deadline, `gave up waiting for ${what}`);
    await sleep(200);
  }
}

export function inDays(days) {
  return new Date(Date.now() + days * 86_400_000).toISOString();
}

export async function startService(retrySchedule, { flags = [], variables } = {}) {
  assert.ok(process.env.TOOKEN_BIN, 'set TOOKEN_BIN to the path of the tooken-webhooks binary');
  const dataDir = await mkdtemp(join(tmpdir(), 'tooken-dashboard-'));
  const child = spawn(process.env.TOOKEN_BIN, ['dev', '--listen', '127.0.0.1:0', '--data-dir', dataDir, '--json', ...flags], {
    env: { ...process.env, TOOKEN_RETRY_SCHEDULE: retrySchedule, ...variables },
  });
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  const closed = once(child, 'close');
  const [line] = await Promise.race([
    once(createInterface(child.stdout), 'line'),
    closed.then(() => assert.fail(`tooken-webhooks dev stopped before it was ready:\n${log}`)),
  ]);
  const ready = JSON.parse(line);
  const url = ready.url.replace(/\/$/, '');

  const client = (key) => async (method, path, body) => {
    const response = await fetch(`${url}/v1/${path}`, {
      method,
      headers: { Authorization: `Bearer ${key}`, 'Content-Type': 'application/json' },
      body: typeof body === 'object' ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    assert.ok(response.ok, `${method} ${path}: ${response.status} ${text}`);
    return text && JSON.parse(text);
  };
  const admin = client(ready.admin_key);

  return {
    url,
    admin,
    adminKey: ready.admin_key,
    /** A workspace of its own, so that tests do not see each other's webhooks. */
    async newWorkspace(id = `ws_${randomUUID().slice(0, 8)}`) {
      const newKey = (scopes, extra) => admin('POST', 'keys', { workspace_id: id, scopes, ...extra });
      const key = await newKey(['webhooks:read', 'webhooks:write', 'events:read', 'events:write']);
      return { id, key, newKey, api: client(key.key) };
    },
    async stop() {
      child.kill();
      await closed;
      await rm(dataDir, { recursive: true });
    },
  };
}

/** Listens on a free loopback port. */
export async function serve(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => server.close().closeAllConnections();
  return { origin: `http://127.0.0.1:${server.address().port}`, stop };
}

/** Passes requests under `prefix` on to the service, as an API Gateway stage does, and records their paths. */
export async function serveThrough(url, prefix, { dropHeader } = {}) {
  const paths = [];
  const stage = await serve((incoming, response) => {
    paths.push(incoming.url);
    if (!incoming.url.startsWith(`${prefix}/`)) return response.writeHead(404).end();
    const { method, headers } = incoming;
    incoming.pipe(request(url + incoming.url.slice(prefix.length), { method, headers }, (answer) => {
      delete answer.headers[dropHeader];
      answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    }));
  });
  return { ...stage, paths };
}

/** Records each request and answers as its `respond` says, which a test may replace. */
export async function startReceiver() {
  const { origin, stop } = await serve(async (request, response) => {
    const received = { headers: request.headers, body: await buffer(request) };
    receiver.requests.push(received);
    const [status, body] = await receiver.respond(received);
    response.writeHead(status).end(body);
  });
  const receiver = { url: `${origin}/hooks`, requests: [], respond: () => [200, 'ok'], stop };
  return receiver;
}
