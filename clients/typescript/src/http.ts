import { isObject, parseJson } from './json.js';

const FIRST_WAIT_SECONDS = 0.25;
const LONGEST_WAIT_SECONDS = 60;

export interface ClientOptions {
  /** The API's address, such as `https://webhooks.example.com`. */
  url: string | undefined;
  /** An API key, `tok_live_…`. */
  key: string | undefined;
  /** How often a call is repeated after no answer, a 429 or a 5xx. By default 4. */
  retries?: number;
  /** How long one attempt may take. By default 30. */
  timeoutSeconds?: number;
}

/** A call, or one entry of a batch, was refused or got no answer. */
export class ApiError extends Error {
  override name = 'ApiError';
  /** The HTTP status, or 0 if there was no answer. Not called `status`, which Express would pass on to your caller. */
  readonly httpStatus: number;
  /** The API's kind of error, such as `forbidden`. */
  readonly code: string | undefined;
  /** The request field to blame, if one is. */
  readonly field: string | undefined;

  constructor(httpStatus: number, answer: unknown, options?: { cause: unknown }) {
    const text = (name: string) => (isObject(answer) && typeof answer[name] === 'string' ? answer[name] : undefined);
    super(text('message') ?? `the answer, with status ${httpStatus}, is not the API's; check the URL`, options);
    this.httpStatus = httpStatus;
    this.code = text('error');
    this.field = text('field');
  }

  /** Whether the same call may succeed later. */
  get retryable(): boolean {
    return [0, 408, 429].includes(this.httpStatus) || this.httpStatus >= 500;
  }
}

/** Calls the API with one key. Every call that is made through it must be safe to repeat. */
export class Http {
  readonly retries: number;
  readonly #url: string;
  readonly #key: string;
  readonly #timeoutSeconds: number;

  constructor({ url, key, retries = 4, timeoutSeconds = 30 }: ClientOptions) {
    this.#url = url?.trim().replace(/\/+$/, '') ?? '';
    this.#key = key?.trim() ?? '';
    if (!/^https?:\/\/[^\s/]/.test(this.#url)) throw new TypeError('url must be the API\'s address, starting with https:// or http://');
    if (!/^[!-~]+$/.test(this.#key)) throw new TypeError('key must be an API key, which starts with tok_live_');
    this.retries = retries;
    this.#timeoutSeconds = timeoutSeconds;
  }

  /** A POST of `body`, or a GET without one. An answer that lacks the field `expected` is not the API's. */
  async call<Answer>(path: string, expected: keyof Answer & string, body?: string, signal?: AbortSignal): Promise<Answer> {
    for (let retry = 0; ; retry++) {
      const { status, answer, retryAfter, cause } = await this.#attempt(path, body, signal);
      if (status >= 200 && status < 300 && isObject(answer) && expected in answer) return answer as Answer;
      signal?.throwIfAborted();
      const error = new ApiError(status, answer, cause ? { cause } : undefined);
      if (!error.retryable || !(retry < this.retries)) throw error;
      await sleep(backOff(retry, retryAfter), signal);
    }
  }

  async #attempt(path: string, body: string | undefined, signal: AbortSignal | undefined) {
    signal?.throwIfAborted();
    const attempt = new AbortController();
    const abort = () => attempt.abort();
    const timer = setTimeout(abort, this.#timeoutSeconds * 1000);
    signal?.addEventListener('abort', abort);
    try {
      const response = await fetch(this.#url + path, {
        method: body === undefined ? 'GET' : 'POST',
        headers: { authorization: `Bearer ${this.#key}`, 'content-type': 'application/json' },
        body,
        redirect: 'manual',
        signal: attempt.signal,
      });
      const retryAfter = Number(response.headers.get('retry-after')) || 0;
      return { status: response.status, answer: jsonOrNothing(await response.text()), retryAfter };
    } catch (cause) {
      return { status: 0, answer: { message: `no answer from ${this.#url}` }, retryAfter: 0, cause };
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }
}

function jsonOrNothing(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
}

/** Seconds to wait before a retry, with jitter so that callers who failed together do not come back together. */
export function backOff(retry: number, atLeast = 0): number {
  return Math.min(Math.max(FIRST_WAIT_SECONDS * 2 ** retry * (1 + Math.random()), atLeast), LONGEST_WAIT_SECONDS);
}

/** Ends early if the signal aborts. */
export function sleep(seconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, signal?.aborted ? 0 : seconds * 1000);
    signal?.addEventListener('abort', wake);
  });
}
