import type { NewEvent, NewEventOf, Schemas } from './events.js';
import { history, type HistoryEntry, type HistoryOptions } from './history.js';
import { Http, type ClientOptions } from './http.js';
import { publish, publishBatch, type Published, type PublishResult } from './publish.js';

/** As for `POST /v1/keys`. `name` should say who the user is, since their changes are recorded under it. */
export interface LinkOptions extends Omit<Schemas['NewKey'], 'publisher'> {
  workspace_id: string;
}

/** The API, as one key sees it. */
export class Client {
  readonly #http: Http;

  constructor(options: ClientOptions) {
    this.#http = new Http(options);
  }

  /**
   * Publishes an event, retrying under one id. It needs a publisher key, or one with `events:write`.
   * @throws {ApiError} If it was refused, or the retries ran out.
   */
  publish<Type extends string>(event: NewEventOf<Type>): Promise<Published> {
    return publish(this.#http, event);
  }

  /** Publishes any number of events, and returns a result for each, in order. A failure is a result too. */
  publishBatch(events: Iterable<NewEvent>): Promise<PublishResult[]> {
    return publishBatch(this.#http, events);
  }

  /** The workspace's events, oldest first. It needs a key with `events:read`. */
  history(options: HistoryOptions = {}): AsyncGenerator<HistoryEntry, void> {
    return history(this.#http, options);
  }

  /** A link that signs a user in to the dashboard, by default for an hour and unable to publish. It needs an admin key. */
  async dashboardLink(options: LinkOptions): Promise<string> {
    const key: Schemas['NewKey'] = {
      ...options,
      scopes: options.scopes ?? ['webhooks:read', 'webhooks:write', 'events:read'],
      expires_in: options.expires_in ?? 3600,
    };
    return (await this.#http.call<{ dashboard_url: string }>('/v1/keys', 'dashboard_url', JSON.stringify(key))).dashboard_url;
  }
}
