import { newEventId, typedEvent, type Envelope, type NewEventOf, type TookenEvent } from './events.js';
import { isObject, parseJson } from './json.js';

const BASE64 = /^(?:[A-Za-z0-9+/]{4})*(?:[A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
const NOT_AN_EVENT = 'the body is not an event; set the webhook\'s format to tooken';
const encoder = new TextEncoder();

type Bytes = ReturnType<typeof encoder.encode>;
type Secrets = string | readonly string[] | undefined;
type RawBody = string | ArrayBuffer | ArrayBufferView;
type AnyHeaders = { get(name: string): string | null } | Record<string, string | string[] | undefined>;

/** The request is not a genuine, recent event. */
export class VerificationError extends Error {
  override name = 'VerificationError';
  /** The status to answer with. Express, Fastify and Koa do so by themselves. */
  readonly status = 400;
}

export interface VerifyOptions {
  /** How far the request's time may be from now. By default 300. */
  toleranceSeconds?: number;
}

export interface SignedRequest {
  method: 'POST';
  headers: Record<string, string>;
  body: string;
}

/**
 * Checks `Webhook-Signature`, which covers the id, the time and the body, and returns the event.
 *
 * During a rotation either secret passes. Given several secrets, any of them may have signed.
 * @throws {VerificationError} Unless the request is genuine and recent.
 * @throws {TypeError} If there is no secret, or the body has been parsed.
 */
export async function verify(secret: Secrets, rawBody: RawBody, headers: AnyHeaders, options: VerifyOptions = {}): Promise<TookenEvent> {
  const { id, value } = await verified(secret, rawBody, headers, options);
  if (Array.isArray(value) && value.length > 0) throw new VerificationError('the body is a batch; call verifyBatch');
  return typedEvent(id, envelopeOf(value));
}

/** The same for a webhook with `batch_size`. It takes a single event too, so it can be deployed before that is set. */
export async function verifyBatch(secret: Secrets, rawBody: RawBody, headers: AnyHeaders, options: VerifyOptions = {}): Promise<TookenEvent[]> {
  const { id, value } = await verified(secret, rawBody, headers, options);
  if (!Array.isArray(value)) return [typedEvent(id, envelopeOf(value))];
  return value.map((item: unknown) => {
    if (!isObject(item) || typeof item.id !== 'string') throw new VerificationError(NOT_AN_EVENT);
    return typedEvent(item.id, envelopeOf(item));
  });
}

async function verified(secret: Secrets, rawBody: RawBody, headers: AnyHeaders, { toleranceSeconds = 300 }: VerifyOptions) {
  const secrets = typeof secret === 'object' && secret?.length ? secret : [secret];
  const keys = secrets.map(signingKey);
  const id = header(headers, 'webhook-id');
  const time = header(headers, 'webhook-timestamp');
  const signatures = header(headers, 'webhook-signature').split(' ');
  const body = bytesOf(rawBody);
  if (!/^\d{1,12}$/.test(time)) throw new VerificationError('webhook-timestamp is not a Unix time');

  const expected = await Promise.all(keys.map((key) => standardSignature(key, id, time, body)));
  if (!expected.some((ours) => signatures.some((theirs) => equalInConstantTime(ours, theirs)))) {
    throw new VerificationError('the signature does not match; check the secret, and pass the body as it was received');
  }
  if (!(Math.abs(Date.now() / 1000 - Number(time)) <= toleranceSeconds)) {
    throw new VerificationError(`the request was not signed within ${toleranceSeconds} s of now; it is a replay, or a clock is wrong`);
  }
  try {
    return { id, value: parseJson(new TextDecoder().decode(body)) };
  } catch {
    throw new VerificationError('the body is not JSON');
  }
}

/** A request signed as the service signs it, for your own tests: `fetch(url, await signRequest(secret, event))`. */
export async function signRequest<Type extends string>(
  secret: string | undefined,
  { id, event, timestamp, data }: Omit<NewEventOf<Type>, 'workspace_id'>,
  { signedAt = new Date() }: { signedAt?: Date } = {},
): Promise<SignedRequest> {
  const key = signingKey(secret);
  const eventId = String(id ?? newEventId());
  const time = String(Math.floor(signedAt.getTime() / 1000));
  const body = JSON.stringify({ event, timestamp: String(timestamp ?? signedAt.toISOString()), data });
  const plain = await hmac(encoder.encode(secret?.trim()), encoder.encode(body));
  const headers = {
    'content-type': 'application/json',
    'webhook-id': eventId,
    'webhook-timestamp': time,
    'webhook-signature': await standardSignature(key, eventId, time, encoder.encode(body)),
    'x-tooken-signature': Array.from(plain, (byte) => byte.toString(16).padStart(2, '0')).join(''),
    'x-tooken-event': event,
  };
  return { method: 'POST', headers, body };
}

function signingKey(secret: unknown): Bytes {
  const encoded = typeof secret === 'string' ? secret.trim().replace(/^whsec_/, '') : '';
  if (!encoded) throw new TypeError('the secret is missing; give the webhook\'s secret, which starts with whsec_');
  return BASE64.test(encoded) ? Uint8Array.from(atob(encoded), (letter) => letter.charCodeAt(0)) : encoder.encode(encoded);
}

function header(headers: AnyHeaders, name: string): string {
  const value = typeof headers.get === 'function'
    ? headers.get(name)
    : Object.entries(headers as Record<string, string | string[]>).find(([key]) => key.toLowerCase() === name)?.[1];
  if (!value) throw new VerificationError(`the header ${name} is missing`);
  return Array.isArray(value) ? value.join(' ') : value;
}

function bytesOf(body: RawBody): Uint8Array {
  if (typeof body === 'string') return encoder.encode(body);
  if (ArrayBuffer.isView(body)) return new Uint8Array(body.buffer, body.byteOffset, body.byteLength);
  // Not instanceof, which fails across the realms that test runners make.
  if (Object.prototype.toString.call(body) === '[object ArrayBuffer]') return new Uint8Array(body);
  throw new TypeError('the body must be the raw bytes or text, not parsed JSON; in Express, put express.raw() on the route, ahead of express.json()');
}

function envelopeOf(value: unknown): Envelope {
  if (isObject(value) && typeof value.event === 'string' && typeof value.timestamp === 'string' && isObject(value.data)) {
    return value as Envelope;
  }
  throw new VerificationError(NOT_AN_EVENT);
}

async function standardSignature(key: Bytes, id: string, time: string, body: Uint8Array): Promise<string> {
  const prefix = encoder.encode(`${id}.${time}.`);
  const signed = new Uint8Array(prefix.length + body.length);
  signed.set(prefix);
  signed.set(body, prefix.length);
  return `v1,${btoa(String.fromCharCode(...await hmac(key, signed)))}`;
}

async function hmac(key: Bytes, message: Bytes): Promise<Uint8Array> {
  const imported = await crypto.subtle.importKey('raw', key, { name: 'HMAC', hash: 'SHA-256' }, false, ['sign']);
  return new Uint8Array(await crypto.subtle.sign('HMAC', imported, message));
}

function equalInConstantTime(ours: string, theirs: string): boolean {
  let difference = ours.length ^ theirs.length;
  for (let at = 0; at < ours.length; at++) difference |= ours.charCodeAt(at) ^ theirs.charCodeAt(at);
  return difference === 0;
}
