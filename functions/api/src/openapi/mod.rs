//! `/openapi.json`: what the routes say of themselves, what they all share, and what endpoints are sent.

mod webhooks;

use axum::Json;
use serde_json::{Value, json};
use utoipa::OpenApi as _;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, OpenApi, Ref, ResponseBuilder};

use crate::error::ApiError;
use crate::routes::Description;

#[derive(utoipa::OpenApi)]
#[openapi(
    info(title = "Tooken Webhooks", description = "Manage webhooks, publish events and read the delivery log."),
    components(schemas(ApiError)),
    security(("key" = [])),
)]
struct Shared;

pub(crate) async fn document() -> Json<Value> {
    let mut document = json!(routes());
    open_free_objects(&mut document["components"]["schemas"]);
    webhooks::describe(&mut document);
    Json(document)
}

fn routes() -> OpenApi {
    let mut document = Shared::openapi().merge_from(Description::openapi());
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("key", bearer);
    let error = |description: &str| {
        let content = Content::new(Some(Ref::from_schema_name("Error")));
        ResponseBuilder::new().description(description).content("application/json", content).build().into()
    };
    for path in document.paths.paths.values_mut() {
        for operation in
            [&mut path.get, &mut path.post, &mut path.patch, &mut path.delete].into_iter().flatten()
        {
            let responses = &mut operation.responses.responses;
            responses.insert("4XX".to_owned(), error("Refused. The message names the cause and the fix."));
            responses.insert("5XX".to_owned(), error("Not carried out for certain. Try a 503 again."));
        }
    }
    document
}

/// Says outright that an object with no listed properties may have any. Type generators take it for an empty one.
fn open_free_objects(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(open_free_objects),
        Value::Object(fields) => {
            fields.values_mut().for_each(open_free_objects);
            let is_object = |kind: &Value| *kind == "object" || *kind == json!(["object", "null"]);
            if fields.get("type").is_some_and(is_object) && !fields.contains_key("properties") {
                fields.entry("additionalProperties").or_insert(Value::Bool(true));
            }
        }
        _ => {}
    }
}
