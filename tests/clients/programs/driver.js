// Makes the calls in a JSON file with the installed library, and prints each result as driver.py does.

import { readFileSync } from 'node:fs';
import { Client, signRequest, verify, verifyBatch } from '@tooken/webhooks';

const print = (value) => console.log(JSON.stringify(value));
const raised = ({ name, message, httpStatus, field }) => ({ raised: name, message, status: httpStatus ?? null, field: field ?? null });

const CALLS = {
  verify: ({ secret, body, headers, tolerance, as_bytes }) =>
    verify(secret, as_bytes ? Buffer.from(body) : body, headers, { toleranceSeconds: tolerance }),
  verify_batch: ({ secret, body, headers }) => verifyBatch(secret, body, headers),
  sign: ({ secret, event, age = 0 }) => signRequest(secret, event, { signedAt: new Date(Date.now() - age * 1000) }),
  publish: ({ client, event }) => new Client(client).publish(event),
  publish_batch: async ({ client, events }) => (await new Client(client).publishBatch(events)).map(
    (result) => ({ sent_id: result.event.id, ...(result.ok ? { id: result.id, warnings: result.warnings } : raised(result.error)) })),
  dashboard_link: ({ client, options }) => new Client(client).dashboardLink(options),
  async history({ client, options, limit }) {
    const entries = [];
    for await (const entry of new Client(client).history(options)) {
      if (entries.push(entry) === limit) break;
    }
    return entries;
  },
};

for (const call of JSON.parse(readFileSync(process.argv[2], 'utf8'))) {
  try {
    print(await CALLS[call.call](call));
  } catch (error) {
    print(raised(error));
  }
}
