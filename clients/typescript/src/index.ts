export { Client, type LinkOptions } from './client.js';
export type { DataOf, KnownEvent, NewEvent, NewEventOf, TookenEvent, UnknownEvent } from './events.js';
export type { HistoryEntry, HistoryOptions } from './history.js';
export { ApiError, type ClientOptions } from './http.js';
export type { Published, PublishResult } from './publish.js';
export { signRequest, VerificationError, verify, verifyBatch, type SignedRequest, type VerifyOptions } from './signature.js';
