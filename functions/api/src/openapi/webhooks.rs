//! The `webhooks` section: the request that an endpoint gets for each built-in type.

use jiff::Timestamp;
use serde_json::{Map, Value, json};
use tooken_domain::event::catalog::{
    Catalog, TOKEN_CREATED, TOKEN_DORMANT, TOKEN_EXPIRED, TOKEN_EXPIRING, TOKEN_REVOKED, TOKEN_ROTATED,
    TOKEN_USED, WEBHOOK_DISABLED, WEBHOOK_FAILING, WEBHOOK_RECOVERED, is_about_webhook, sample_data,
};

const EXAMPLE_TIME: Timestamp = Timestamp::constant(1_773_044_100, 0);

/// Each header's name, whether it is always sent, and what it holds.
const HEADERS: [(&str, bool, &str); 9] = [
    ("Webhook-Id", true, "The event's id, or the batch's, the same on every attempt. Deduplicate by it."),
    ("Webhook-Timestamp", true, "This attempt's time, in Unix seconds."),
    ("Webhook-Signature", true, "The Standard Webhooks signatures of the id, the timestamp and the body."),
    ("X-Tooken-Signature", true, "Hex HMAC-SHA256 of the body alone."),
    ("X-Tooken-Signature-Next", false, "The same from the new secret, during a rotation."),
    ("X-Tooken-Event", true, "The event's type."),
    ("X-Tooken-Delivery", true, "The delivery's id in the log."),
    ("X-Tooken-Attempt", true, "The attempt's number, from 1."),
    ("X-Tooken-Test", false, "`true` on a test event."),
];

/// Adds the section, and the schemas `…Event` and `…Data` of each type.
pub(super) fn describe(document: &mut Value) {
    let schemas = |name: &str| json!({"$ref": format!("#/components/schemas/{name}")});
    for (name, always, holds) in HEADERS {
        document["components"]["parameters"][name] = json!({
            "name": name, "in": "header", "required": always, "description": holds, "schema": {"type": "string"},
        });
    }
    let parameters = HEADERS.map(|(name, ..)| json!({"$ref": format!("#/components/parameters/{name}")}));
    for (name, meaning) in Catalog::default().types() {
        let title = title(name);
        let (event, data) = (format!("{title}Event"), format!("{title}Data"));
        document["components"]["schemas"][&data] = data_schema(name);
        document["components"]["schemas"][&event] = json!({
            "type": "object",
            "description": meaning,
            "required": ["event", "timestamp", "data"],
            "properties": {
                "event": {"type": "string", "enum": [name]},
                "timestamp": {"type": "string", "format": "date-time", "description": "When it happened."},
                "data": schemas(&data),
            },
        });
        document["webhooks"][name]["post"] = json!({
            "operationId": format!("receive_{}", name.replace('.', "_")),
            "summary": meaning,
            "description": "With `batch_size`, the body is an array of these, each with its `id`.",
            "security": [],
            "parameters": parameters,
            "requestBody": {"required": true, "content": {"application/json": {"schema": schemas(&event)}}},
            "responses": {"2XX": {"description": "Received. Any other answer, or none in 10 s, is retried."}},
        });
    }
}

/// `token.revoked` as `TokenRevoked`.
fn title(name: &str) -> String {
    let capitalised = |word: &str| {
        let mut letters = word.chars();
        letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters).collect::<String>()
    };
    name.split(['.', '_']).map(capitalised).collect()
}

fn data_schema(name: &str) -> Value {
    let mut properties = Map::new();
    let fields = if is_about_webhook(name) { webhook_fields(name) } else { token_fields(name) };
    let required: Vec<&str> = fields.iter().filter(|field| field.required).map(|field| field.name).collect();
    for Field { name, mut schema, meaning, .. } in fields {
        schema["description"] = meaning.into();
        properties.insert(name.to_owned(), schema);
    }
    let example: Value = serde_json::from_str(&sample_data(name, EXAMPLE_TIME)).unwrap_or_default();
    json!({"type": "object", "required": required, "properties": properties, "examples": [example]})
}

struct Field {
    name: &'static str,
    required: bool,
    schema: Value,
    meaning: &'static str,
}

fn required(name: &'static str, schema: Value, meaning: &'static str) -> Field {
    Field { name, required: true, schema, meaning }
}

fn optional(name: &'static str, schema: Value, meaning: &'static str) -> Field {
    Field { name, required: false, schema, meaning }
}

/// A producer may publish any of these types, with any further fields, and the service insists only on `id`.
fn token_fields(name: &str) -> Vec<Field> {
    let text = || json!({"type": ["string", "null"]});
    let actor = || json!({"type": ["string", "integer", "null"]});
    let time = || json!({"type": ["string", "number", "null"]});
    let days = || json!({"type": "integer"});
    let expires_at = || optional("expires_at", time(), "ISO 8601 or a Unix time, or null for never.");
    let last_used_at = || optional("last_used_at", text(), "Its last known use, or null if there is none.");
    let mut fields = vec![
        required("id", json!({"type": ["string", "integer"]}), "The token's id."),
        optional("name", text(), "The token's name."),
    ];
    fields.extend(match name {
        TOKEN_CREATED => vec![optional("created_by", actor(), "Who issued it."), expires_at()],
        TOKEN_REVOKED => vec![optional("revoked_by", actor(), "Who revoked it.")],
        TOKEN_ROTATED => vec![optional("rotated_by", actor(), "Who rotated it."), expires_at()],
        TOKEN_EXPIRING => vec![
            optional("expires_at", time(), "When it expires."),
            optional("days_remaining", days(), "The days until then."),
            last_used_at(),
        ],
        TOKEN_EXPIRED => vec![optional("expired_at", time(), "When it expired.")],
        TOKEN_USED => vec![optional("used_at", time(), "When it was used.")],
        TOKEN_DORMANT => vec![last_used_at(), optional("days_unused", days(), "The days without a use.")],
        _ => Vec::new(),
    });
    fields
}

fn webhook_fields(name: &str) -> Vec<Field> {
    let text = || json!({"type": "string"});
    let time = json!({"type": "string", "format": "date-time"});
    let failing_since = required("failing_since", time, "When the outage began.");
    let error = json!({"$ref": "#/components/schemas/AttemptError"});
    let mut fields = vec![
        required("id", text(), "The webhook's id."),
        required("url", text(), "Its URL, without any secret part."),
        optional(
            "workspace_id",
            text(),
            "Whose webhook it is. Only in the operator's workspace, of another's.",
        ),
    ];
    fields.extend(match name {
        WEBHOOK_FAILING => vec![failing_since, optional("error", error, "Why the last attempt failed.")],
        WEBHOOK_RECOVERED => vec![failing_since],
        WEBHOOK_DISABLED => vec![required("reason", text(), "Why it switched itself off.")],
        _ => Vec::new(),
    });
    fields
}
