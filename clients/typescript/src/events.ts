import { EVENT_TYPES, type components } from './schema.js';

export type Schemas = components['schemas'];

/** An event of a built-in type. Comparing `event` narrows `data`. */
export type KnownEvent = Schemas['KnownEvent'];

/** An event of a custom type, or of one that is newer than this library. */
export interface UnknownEvent {
  id: string;
  event: 'unknown';
  /** The type as it was sent. */
  original_event: string;
  timestamp: string;
  data: Record<string, unknown>;
}

export type TookenEvent = KnownEvent | UnknownEvent;

/** The `data` of a type. */
export type DataOf<Type extends string> = Type extends KnownEvent['event']
  ? Extract<KnownEvent, { event: Type }>['data']
  : object;

/** An event to publish. */
export interface NewEvent extends Omit<Schemas['NewEvent'], 'data'> {
  data: object;
}

/** The same, with its `data` checked against its type. It may have further fields of your own. */
export interface NewEventOf<Type extends string> extends NewEvent {
  event: Type;
  data: DataOf<Type> | (DataOf<Type> & Record<string, unknown>);
}

export type Envelope = Pick<Schemas['Event'], 'event' | 'timestamp' | 'data'>;

export function typedEvent(id: string, { event, timestamp, data }: Envelope): TookenEvent {
  return EVENT_TYPES.includes(event)
    ? ({ id, event, timestamp, data } as KnownEvent)
    : { id, event: 'unknown', original_event: event, timestamp, data };
}

export function newEventId(): string {
  return `evt_${crypto.randomUUID().replaceAll('-', '')}`;
}
