// Shapes of the API's JSON and of a page. Only the type checker reads this file.

/**
 * @typedef {object} Key
 * @property {string} id
 * @property {string | null} workspace_id
 * @property {string[]} scopes
 * @property {string | null} name
 * @property {string | null} expires_at
 * @property {string} [return_url]
 */

/**
 * @typedef {object} Webhook
 * @property {string} id
 * @property {string} url
 * @property {string[]} events
 * @property {'active' | 'inactive'} status
 * @property {string | null} description
 * @property {string} created_at
 * @property {string} updated_at
 * @property {string | null} failing_since
 * @property {string | null} disabled_reason
 * @property {string | null} paused_at
 * @property {string | null} acknowledged_until
 * @property {string[]} headers Names only: the values are secrets.
 * @property {object | null} filter
 * @property {number | null} rate_limit
 * @property {boolean} respect_retry_after
 * @property {number | null} disable_after_seconds
 * @property {boolean} has_credentials
 * @property {string | null} previous_secret_expires_at
 * @property {number | null} used_interval_seconds
 * @property {number[] | null} retry_schedule
 * @property {Format} format
 * @property {number | null} batch_size
 * @property {string | null} role_arn
 * @property {boolean} secret_url
 * @property {{token_url: string, client_id: string, scope: string | null, audience: string | null, resource?: string, by_certificate?: boolean} | null} oauth2
 * @property {{client_certificate: Certificate | null, ca_certificate: Certificate | null} | null} tls
 */

/** @typedef {'tooken' | 'slack' | 'discord' | 'teams' | 'google_chat' | 'splunk' | 'datadog'} Format */
/** @typedef {{subject: string, expires_at: string}} Certificate */

/**
 * @typedef {object} Attempt
 * @property {number} number
 * @property {string} started_at
 * @property {number} duration_ms
 * @property {number | null} status_code
 * @property {string | null} response_body
 * @property {{kind: string, message: string} | null} error
 */

/**
 * @typedef {object} Delivery
 * @property {string} id
 * @property {string} webhook_id
 * @property {string} event_id
 * @property {string} event
 * @property {'pending' | 'succeeded' | 'failed' | 'cancelled'} status
 * @property {string | null} token_id
 * @property {number} event_count
 * @property {string | null} recovered_by
 * @property {boolean} test
 * @property {string | null} redelivery_of
 * @property {string} created_at
 * @property {string | null} next_attempt_at
 * @property {Attempt[]} attempts
 */

/**
 * @typedef {object} Stats
 * @property {string} since
 * @property {string} until
 * @property {number} deliveries
 * @property {number} undelivered
 * @property {string | null} oldest_undelivered_at
 * @property {number} missed
 * @property {string | null} oldest_missed_at
 * @property {boolean} complete
 * @property {boolean} missed_complete
 * @property {boolean} undelivered_complete
 * @property {number} bucket_seconds
 * @property {{start: string, deliveries: number, undelivered: number}[]} buckets
 */

/**
 * @typedef {object} Health
 * @property {'disabled' | 'paused' | 'failing' | 'retrying' | 'needs_recovery' | 'unchecked' | 'sending' | 'idle' | 'healthy'} state
 * @property {string} label
 * @property {string} checked_at
 * @property {number} missed
 * @property {string | null} oldest_missed_at
 * @property {number} undelivered
 * @property {string | null} oldest_undelivered_at
 * @property {number} retrying
 * @property {string | null} oldest_retrying_at
 * @property {boolean} complete
 * @property {Attempt['error']} last_error
 * @property {string[]} warnings
 */

/**
 * @typedef {object} Change
 * @property {string} at
 * @property {string | null} key_id
 * @property {string | null} key_name
 * @property {string} action
 * @property {Record<string, {from: unknown, to: unknown, secret?: boolean}>} fields
 */

/**
 * @typedef {object} EventEntry
 * @property {string} id
 * @property {string} event
 * @property {string | null} token_id
 * @property {string} timestamp
 * @property {string} received_at
 * @property {Record<string, unknown>} data
 * @property {string[]} warnings
 */

/**
 * @typedef {object} EventOutcome
 * @property {string} body
 * @property {{webhook_id: string, delivery_id: string, status: Delivery['status']}[]} deliveries
 * @property {{webhook_id: string}[]} waiting
 * @property {{webhook_id: string, reason: string}[]} skipped
 */

/**
 * @typedef {object} Token
 * @property {string} id
 * @property {string | null} name
 * @property {'active' | 'expired' | 'revoked'} state
 * @property {string | null} created_at
 * @property {string | null} expires_at
 * @property {string | null} revoked_at
 * @property {string | null} last_used_at
 * @property {string | null} next_event
 * @property {string | null} next_event_at
 */

/**
 * @typedef {object} WorkspaceSettings
 * @property {number[] | null} expiry_warning_days
 * @property {number | null} dormant_after_days
 * @property {string} external_id
 * @property {{expiry_warning_days: number[], expiry_events: boolean, track_token_use: boolean, aws_principal: string | null}} service
 */

/**
 * @template Item
 * @typedef {{data: Item[], meta: {next_cursor: string | null}}} Listing
 */

/** @typedef {EventEntry & EventOutcome} EventDetail */
/** @typedef {{since: string, until?: string, events?: string[], missing?: boolean, pending?: boolean, rate?: number}} RecoveryRequest */
/** @typedef {{id: string, status: 'running' | 'done' | 'stopped', queued: number}} Recovery */
/** @typedef {{name: string, description: string, sample: object}} EventType */
/** @typedef {{key: Key, canWrite: boolean, canReadEvents: boolean}} Session */

/**
 * @typedef {object} Visit
 * @property {Session} session
 * @property {string[]} ids The ids in the route, in order.
 * @property {URLSearchParams} query
 * @property {AbortSignal} signal Aborts when the user leaves the page.
 */

/** @typedef {(visit: Visit) => Promise<Node>} Page */
/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {'good' | 'warn' | 'bad' | 'neutral' | 'info'} Tone */

export {};
