import { dashboardTests } from './support/dashboard.js';

const test = dashboardTests({ flags: ['--hold-deliveries'] });

test('an event that is still queued says for which webhook', async ({ signIn, addWebhook, publish, history, row }) => {
  await addWebhook({ description: 'Audit' });
  await addWebhook({ description: 'Uninterested', events: ['token.rotated'] });
  const { id } = await publish();
  await history(1);
  await signIn(`/events/${id}`);
  await row(/Audit Waiting It is queued/).waitFor();
  await row(/Uninterested Not sent/).waitFor();
});
