import { typedEvent, type Schemas, type TookenEvent } from './events.js';
import { ApiError, sleep, type Http } from './http.js';

const POLL_SECONDS = 2;
/** The API's cursors end a page. Within one, ours are the page's start, this, and the last event's id. */
const WITHIN_PAGE = '~';

export interface HistoryOptions {
  /** Go on after the entry that had this cursor. Without it, start at the oldest event that is kept. */
  cursor?: string | null;
  /** Only these types. */
  events?: readonly string[];
  /** At the end, wait for more, and outlast outages. */
  follow?: boolean;
  /** Ends the iteration by throwing the signal's reason. */
  signal?: AbortSignal;
}

export interface HistoryEntry {
  event: TookenEvent;
  /** Save it once the event is handled. */
  cursor: string;
  /** True on the first entry after a cursor that was older than the retention period: events may be gone. */
  gap: boolean;
}

export async function* history(http: Http, { cursor, events, follow, signal }: HistoryOptions): AsyncGenerator<HistoryEntry, void> {
  let [pageCursor = '', handledId = ''] = (cursor ?? '').trim().split(WITHIN_PAGE);
  let gap: boolean | undefined;
  for (;;) {
    const query = new URLSearchParams({ per_page: '100' });
    if (pageCursor) query.set('cursor', pageCursor);
    if (events?.length) query.set('event', events.join());
    const page = await http.call<Schemas['EventList']>(`/v1/events?${query.toString()}`, 'meta', undefined, signal)
      .catch((error: unknown) => {
        if (!(follow && error instanceof ApiError && error.retryable)) throw error;
      });
    if (page) {
      const { data, meta } = page;
      const nextCursor = meta.next_cursor ?? pageCursor;
      // Only the first page can tell: a cursor also grows old while a quiet history is being followed.
      gap ??= meta.gap ?? false;
      for (const entry of data.slice(data.findIndex(({ id }) => id === handledId) + 1)) {
        signal?.throwIfAborted();
        const after = entry === data.at(-1) ? nextCursor : pageCursor + WITHIN_PAGE + entry.id;
        yield { event: typedEvent(entry.id, entry), cursor: after, gap };
        gap = false;
      }
      pageCursor = nextCursor;
      if (data.length > 0) handledId = '';
      if (meta.has_more) continue;
    }
    if (!follow) return;
    await sleep(POLL_SECONDS, signal);
  }
}
