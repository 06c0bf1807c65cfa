// Generated from /openapi.json by clients/generate. Do not edit.

export type paths = Record<string, never>;
export type webhooks = Record<string, never>;
export interface components {
    schemas: {
        /** @description Why an attempt failed. */
        AttemptError: {
            /** @description The step that failed. */
            kind: components["schemas"]["ErrorKind"];
            /** @description What happened, in plain words. */
            message: string;
        };
        BatchEntry: components["schemas"]["Published"] | components["schemas"]["Error"];
        BatchResult: {
            /** @description An id or an error for each event, in order. Send again those with status 503. */
            data: components["schemas"]["BatchEntry"][];
        };
        /** @description Why a request was not carried out. */
        Error: {
            error: components["schemas"]["ErrorCode"];
            /** @description The request field to blame, if one is. */
            field?: string | null;
            /** @description The cause and the fix. */
            message: string;
            /** @description The `return_url` of a key that has expired, if it has one. */
            return_url?: string | null;
            /**
             * Format: int32
             * @description The HTTP status.
             */
            status: number;
        };
        /**
         * @description The kind of error, one for each status.
         * @enum {string}
         */
        ErrorCode: "bad_request" | "unauthorized" | "forbidden" | "not_found" | "method_not_allowed" | "conflict" | "payload_too_large" | "unprocessable_entity" | "rate_limited" | "internal_error" | "unavailable";
        /**
         * @description The step at which an attempt failed.
         * @enum {string}
         */
        ErrorKind: "status" | "timeout" | "dns" | "connect" | "tls" | "blocked" | "protocol" | "auth" | "role";
        Event: {
            /** @description As it was published, byte for byte. */
            data: {
                [key: string]: unknown;
            };
            event: string;
            id: string;
            /**
             * Format: date-time
             * @description When it entered the history.
             */
            received_at: string;
            /** Format: date-time */
            timestamp: string;
            /** @description Its `data.id`. */
            token_id?: string | null;
            /** @description What it did not do that its producer probably meant. */
            warnings: string[];
        };
        EventList: {
            data: components["schemas"]["Event"][];
            meta: components["schemas"]["HistoryMeta"];
        };
        HistoryMeta: {
            /** @description Present when the cursor is older than the retention period, so that events after it may be gone. */
            gap?: boolean;
            /** @description Whether there is more to read now. */
            has_more: boolean;
            /** @description In `asc` order it is never null: keep asking with it. In `desc` order it is null at the end. */
            next_cursor?: string | null;
        };
        KnownEvent: components["schemas"]["TokenCreatedEvent"] | components["schemas"]["TokenDormantEvent"] | components["schemas"]["TokenExpiredEvent"] | components["schemas"]["TokenExpiringEvent"] | components["schemas"]["TokenRevokedEvent"] | components["schemas"]["TokenRotatedEvent"] | components["schemas"]["TokenUsedEvent"] | components["schemas"]["WebhookDisabledEvent"] | components["schemas"]["WebhookFailingEvent"] | components["schemas"]["WebhookRecoveredEvent"];
        NewEvent: {
            /** @description Sent on byte for byte. For `token.*` it needs an `id`: a string or a whole number. */
            data: {
                [key: string]: unknown;
            };
            /**
             * @description Any type but `webhook.*`.
             * @example token.revoked
             */
            event: string;
            id?: components["schemas"]["TextOrNumber"] | null;
            timestamp?: components["schemas"]["TextOrNumber"] | null;
            /** @description Required with a publisher key. With any other, it can only be the key's workspace. */
            workspace_id?: string | null;
        };
        NewKey: {
            /**
             * Format: int64
             * @description Seconds until it stops working; by default, never.
             */
            expires_in?: number | null;
            name?: string | null;
            /**
             * @description True makes a key that may publish and import for any workspace, and nothing else.
             * @example false
             */
            publisher?: boolean | null;
            /**
             * @description A page of your own. When the key ends, the dashboard offers the way back there and asks for no key.
             * @example https://app.example.com/settings
             */
            return_url?: string | null;
            /**
             * @description Required, except for a publisher key.
             * @example [
             *       "webhooks:read"
             *     ]
             */
            scopes?: components["schemas"]["Scope"][] | null;
            /**
             * @description Required, except for a publisher key.
             * @example ws_acme
             */
            workspace_id?: string | null;
        };
        Published: {
            id: string;
            /** @description What the event will not do that its producer probably meant. Absent if there is nothing to say. */
            warnings?: string[];
        };
        /**
         * @description Something a key may do. No scope implies another.
         * @enum {string}
         */
        Scope: "webhooks:read" | "webhooks:write" | "events:write" | "events:read";
        TextOrNumber: string | number;
        /**
         * @example {
         *       "created_by": "user_test",
         *       "expires_at": "2026-06-07T08:15:00Z",
         *       "id": "tok_test_not_a_real_token",
         *       "name": "example-token"
         *     }
         */
        TokenCreatedData: {
            /** @description Who issued it. */
            created_by?: string | number | null;
            /** @description ISO 8601 or a Unix time, or null for never. */
            expires_at?: string | number | null;
            /** @description The token's id. */
            id: string | number;
            /** @description The token's name. */
            name?: string | null;
        };
        /** @description A token was issued. */
        TokenCreatedEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["TokenCreatedData"];
            /** @enum {string} */
            event: "token.created";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "days_unused": 90,
         *       "id": "tok_test_not_a_real_token",
         *       "last_used_at": "2025-12-09T08:15:00Z",
         *       "name": "example-token"
         *     }
         */
        TokenDormantData: {
            /** @description The days without a use. */
            days_unused?: number;
            /** @description The token's id. */
            id: string | number;
            /** @description Its last known use, or null if there is none. */
            last_used_at?: string | null;
            /** @description The token's name. */
            name?: string | null;
        };
        /** @description An active token has gone unused for the days that the workspace has set. */
        TokenDormantEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["TokenDormantData"];
            /** @enum {string} */
            event: "token.dormant";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "expired_at": "2026-03-09T08:15:00Z",
         *       "id": "tok_test_not_a_real_token",
         *       "name": "example-token"
         *     }
         */
        TokenExpiredData: {
            /** @description When it expired. */
            expired_at?: string | number | null;
            /** @description The token's id. */
            id: string | number;
            /** @description The token's name. */
            name?: string | null;
        };
        /** @description A token's expiry date has passed. */
        TokenExpiredEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["TokenExpiredData"];
            /** @enum {string} */
            event: "token.expired";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "days_remaining": 7,
         *       "expires_at": "2026-03-16T08:15:00Z",
         *       "id": "tok_test_not_a_real_token",
         *       "last_used_at": "2026-03-09T08:15:00Z",
         *       "name": "example-token"
         *     }
         */
        TokenExpiringData: {
            /** @description The days until then. */
            days_remaining?: number;
            /** @description When it expires. */
            expires_at?: string | number | null;
            /** @description The token's id. */
            id: string | number;
            /** @description Its last known use, or null if there is none. */
            last_used_at?: string | null;
            /** @description The token's name. */
            name?: string | null;
        };
        /** @description A token expires soon: by default in 7 days, and again in 1 day. */
        TokenExpiringEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["TokenExpiringData"];
            /** @enum {string} */
            event: "token.expiring";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "id": "tok_test_not_a_real_token",
         *       "name": "example-token",
         *       "revoked_by": "user_test"
         *     }
         */
        TokenRevokedData: {
            /** @description The token's id. */
            id: string | number;
            /** @description The token's name. */
            name?: string | null;
            /** @description Who revoked it. */
            revoked_by?: string | number | null;
        };
        /** @description A user or an API call revoked a token. */
        TokenRevokedEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["TokenRevokedData"];
            /** @enum {string} */
            event: "token.revoked";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "expires_at": "2026-06-07T08:15:00Z",
         *       "id": "tok_test_not_a_real_token",
         *       "name": "example-token",
         *       "rotated_by": "user_test"
         *     }
         */
        TokenRotatedData: {
            /** @description ISO 8601 or a Unix time, or null for never. */
            expires_at?: string | number | null;
            /** @description The token's id. */
            id: string | number;
            /** @description The token's name. */
            name?: string | null;
            /** @description Who rotated it. */
            rotated_by?: string | number | null;
        };
        /** @description A token's secret changed; its id did not. */
        TokenRotatedEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["TokenRotatedData"];
            /** @enum {string} */
            event: "token.rotated";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "id": "tok_test_not_a_real_token",
         *       "name": "example-token",
         *       "used_at": "2026-03-09T08:15:00Z"
         *     }
         */
        TokenUsedData: {
            /** @description The token's id. */
            id: string | number;
            /** @description The token's name. */
            name?: string | null;
            /** @description When it was used. */
            used_at?: string | number | null;
        };
        /** @description A token authenticated a request. High volume. */
        TokenUsedEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["TokenUsedData"];
            /** @enum {string} */
            event: "token.used";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "id": "wh_test_not_a_real_webhook",
         *       "reason": "The endpoint answered 410 Gone.",
         *       "url": "https://example.com/webhooks"
         *     }
         */
        WebhookDisabledData: {
            /** @description The webhook's id. */
            id: string;
            /** @description Why it switched itself off. */
            reason: string;
            /** @description Its URL, without any secret part. */
            url: string;
            /** @description Whose webhook it is. Only in the operator's workspace, of another's. */
            workspace_id?: string;
        };
        /** @description Another webhook switched itself off. */
        WebhookDisabledEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["WebhookDisabledData"];
            /** @enum {string} */
            event: "webhook.disabled";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "error": {
         *         "kind": "status",
         *         "message": "The endpoint answered 503, not 2xx."
         *       },
         *       "failing_since": "2026-03-09T08:15:00Z",
         *       "id": "wh_test_not_a_real_webhook",
         *       "url": "https://example.com/webhooks"
         *     }
         */
        WebhookFailingData: {
            /** @description Why the last attempt failed. */
            error?: components["schemas"]["AttemptError"];
            /**
             * Format: date-time
             * @description When the outage began.
             */
            failing_since: string;
            /** @description The webhook's id. */
            id: string;
            /** @description Its URL, without any secret part. */
            url: string;
            /** @description Whose webhook it is. Only in the operator's workspace, of another's. */
            workspace_id?: string;
        };
        /** @description Another webhook began to fail, and this is why. */
        WebhookFailingEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["WebhookFailingData"];
            /** @enum {string} */
            event: "webhook.failing";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
        /**
         * @example {
         *       "failing_since": "2026-03-09T08:15:00Z",
         *       "id": "wh_test_not_a_real_webhook",
         *       "url": "https://example.com/webhooks"
         *     }
         */
        WebhookRecoveredData: {
            /**
             * Format: date-time
             * @description When the outage began.
             */
            failing_since: string;
            /** @description The webhook's id. */
            id: string;
            /** @description Its URL, without any secret part. */
            url: string;
            /** @description Whose webhook it is. Only in the operator's workspace, of another's. */
            workspace_id?: string;
        };
        /** @description Another webhook that was failing had a success. */
        WebhookRecoveredEvent: {
            /** @description The same on every attempt and redelivery. Deduplicate by it. */
            id: string;
            data: components["schemas"]["WebhookRecoveredData"];
            /** @enum {string} */
            event: "webhook.recovered";
            /**
             * Format: date-time
             * @description When it happened.
             */
            timestamp: string;
        };
    };
    responses: never;
    parameters: never;
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type $defs = Record<string, never>;
export type operations = Record<string, never>;

export const EVENT_TYPES: readonly string[] = ["token.created", "token.dormant", "token.expired", "token.expiring", "token.revoked", "token.rotated", "token.used", "webhook.disabled", "webhook.failing", "webhook.recovered"];
