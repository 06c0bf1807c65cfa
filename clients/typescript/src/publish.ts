import { newEventId, type NewEvent, type Schemas } from './events.js';
import { ApiError, backOff, sleep, type Http } from './http.js';

const MAX_BATCH_EVENTS = 100;
/** A batch of this size fits Lambda's limit however it is escaped. */
const MAX_BATCH_BYTES = 1_000_000;

export interface Published {
  id: string;
  /** What the event will not do that you probably meant. */
  warnings: string[];
}

/** What became of one event of a batch. `event` has its id and time filled in, so it is safe to publish again. */
export type PublishResult = { event: NewEvent } & (({ ok: true } & Published) | { ok: false; error: ApiError });

interface Entry {
  event: NewEvent;
  text: string;
  bytes: number;
  outcome?: Published | ApiError;
}

/** Fixes the id and the time before the first attempt, which makes every retry a repeat. */
function completed(event: NewEvent): NewEvent {
  return { ...event, id: event.id ?? newEventId(), timestamp: event.timestamp ?? new Date().toISOString() };
}

function published({ id, warnings = [] }: Schemas['Published']): Published {
  return { id, warnings };
}

export async function publish(http: Http, event: NewEvent): Promise<Published> {
  return published(await http.call<Schemas['Published']>('/v1/events', 'id', JSON.stringify(completed(event))));
}

export async function publishBatch(http: Http, events: Iterable<NewEvent>): Promise<PublishResult[]> {
  const entries = Array.from(events, completed).map((event): Entry => {
    const text = JSON.stringify(event);
    return { event, text, bytes: new TextEncoder().encode(text).length + 1 };
  });
  let failure = new ApiError(0, { message: 'the answer had no entry for this event' });
  for (const batch of batches(entries)) {
    try {
      await send(http, batch);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      for (const entry of batch) entry.outcome ??= error;
      // One huge event is its own fault. After any other failure, the later batches would fare no better.
      if (batch.some((entry) => entry.bytes > MAX_BATCH_BYTES)) continue;
      failure = error;
      break;
    }
  }
  return entries.map(({ event, outcome = failure }) =>
    (outcome instanceof ApiError ? { event, ok: false, error: outcome } : { event, ok: true, ...outcome }));
}

function* batches(entries: Entry[]): Generator<Entry[]> {
  let batch: Entry[] = [];
  let bytes = 0;
  for (const entry of entries) {
    if (batch.length === MAX_BATCH_EVENTS || (batch.length > 0 && bytes + entry.bytes > MAX_BATCH_BYTES)) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(entry);
    bytes += entry.bytes;
  }
  if (batch.length > 0) yield batch;
}

/** Sends a batch, and then again those of its entries that may yet succeed. */
async function send(http: Http, batch: Entry[]): Promise<void> {
  for (let retry = 0, pending = batch; ; retry++) {
    const body = `{"events":[${pending.map((entry) => entry.text).join()}]}`;
    const { data } = await http.call<Schemas['BatchResult']>('/v1/events/batch', 'data', body);
    pending.forEach((entry, position) => {
      const answer = data[position];
      if (answer) entry.outcome = 'error' in answer ? new ApiError(answer.status, answer) : published(answer);
    });
    pending = pending.filter(({ outcome }) => outcome instanceof ApiError && outcome.retryable);
    if (pending.length === 0 || !(retry < http.retries)) return;
    await sleep(backOff(retry));
  }
}
