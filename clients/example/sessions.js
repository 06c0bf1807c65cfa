// Stands in for your product's own sign-in. It asks for no password, so keep the example on loopback.

import { randomUUID } from 'node:crypto';

/** @import { Request, Response } from 'express' */

const USERS = [
  { email: 'admin@acme.example', workspace: 'ws_acme' },
  { email: 'admin@globex.example', workspace: 'ws_globex' },
];

const sessions = /** @type {Map<string | undefined, typeof USERS[number]>} */ (new Map());

/**
 * @param {Request} request
 * @param {Response} response
 */
export function signIn(request, response) {
  const user = USERS.find(({ email }) => email === request.body?.email);
  if (!user) throw unauthorized('There is no such user.');
  const session = randomUUID();
  sessions.set(session, user);
  response.cookie('example_session', session, { httpOnly: true, sameSite: 'strict' }).redirect(303, '/settings.html');
}

/** @param {Request} request */
export function userOf(request) {
  const user = sessions.get(request.headers.cookie?.match(/(?:^|; )example_session=([\w-]+)/)?.[1]);
  if (!user) throw unauthorized('Sign in first.');
  return user;
}

/** @param {string} message */
function unauthorized(message) {
  return Object.assign(new Error(message), { status: 401 });
}
