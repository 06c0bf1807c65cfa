// What a user's type checker must accept, and must refuse.

import { Client, signRequest, verify } from '@tooken/webhooks';

export async function receive(request: Request): Promise<string | number | null | undefined> {
  const event = await verify(process.env.SECRET, await request.arrayBuffer(), request.headers);
  switch (event.event) {
    case 'token.expiring':
      return event.data.days_remaining ?? event.data.last_used_at;
    case 'webhook.failing':
      return event.data.workspace_id ?? event.data.error?.kind;
    case 'token.revoked':
      // @ts-expect-error A revocation has no such field.
      return event.data.days_remaining;
    case 'unknown':
      return event.original_event;
    default:
      return event.data.id;
  }
}

interface Token {
  id: string;
  team: string;
}

export async function send(client: Client, token: Token): Promise<string[]> {
  await client.publish({ workspace_id: 'ws_acme', event: 'token.revoked', data: { id: 42, team: 'payments' } });
  await client.publish({ event: 'token.created', data: token });
  await client.publish({ event: 'project.created', data: { name: 'new' } });
  // @ts-expect-error A token event needs the token's id.
  await client.publish({ event: 'token.revoked', data: { name: 'ci' } });
  // @ts-expect-error There is no such scope.
  await client.dashboardLink({ workspace_id: 'ws_acme', scopes: ['admin'] });
  await fetch('http://127.0.0.1:3000', await signRequest('whsec_', { event: 'token.used', data: token }));
  const results = await client.publishBatch([{ event: 'token.used', data: { id: 'tok_1' } }]);
  return results.map((result) => (result.ok ? result.id : result.error.message));
}
