import { mountDashboard } from '@tooken/webhooks/embed';

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @param {'GET' | 'POST'} method
 * @param {string} path
 */
async function call(method, path) {
  const response = await fetch(`/api/${path}`, { method });
  if (response.status === 401) location.assign('/');
  if (!response.ok) throw new Error(`${path} answered ${response.status}`);
  return response.status === 204 ? undefined : response.json();
}

const dashboard = mountDashboard(element('webhooks'), {
  getLink: async () => (await call('POST', 'dashboard-link')).link,
  theme: 'light',
  accent: '#0f766e',
});

element('dark').addEventListener('change', () => {
  dashboard.update({ theme: element('dark').matches(':checked') ? 'dark' : 'light' });
});

element('revoke').addEventListener('click', async () => {
  const token = `tok_${crypto.randomUUID().slice(0, 4)}`;
  element('revoked').textContent = await call('POST', `tokens/${token}/revoke`).then(() => `Revoked ${token}.`, String);
});

async function showAccount() {
  const { email, notices } = await call('GET', 'account');
  element('email').textContent = email;
  for (const text of notices.slice(element('notices').childElementCount)) {
    element('notices').append(Object.assign(document.createElement('p'), { textContent: text }));
  }
}

setInterval(showAccount, 1000);
await showAccount();
