//! What `/openapi.json` says of events.

use serde_json::{Value, json};

use crate::world::World;

fn resolve<'a>(document: &'a Value, reference: &Value) -> &'a Value {
    document.pointer(&reference["$ref"].as_str().unwrap()[1..]).unwrap()
}

#[tokio::test(start_paused = true)]
async fn each_built_in_type_is_described_with_every_field_of_its_sample() {
    let world = World::new().await;
    let document = world.api.get("/openapi.json").await.expect(200);
    let types = world.api.get("/v1/event-types").await.expect(200)["data"].as_array().unwrap().clone();
    assert_eq!(document["webhooks"].as_object().unwrap().len(), types.len());
    for kind in types {
        let name = kind["name"].as_str().unwrap();
        let body = &document["webhooks"][name]["post"]["requestBody"]["content"]["application/json"];
        let event = &resolve(&document, &body["schema"])["properties"];
        let data = resolve(&document, &event["data"]);
        assert_eq!(event["event"]["enum"], json!([name]));
        for field in kind["sample"]["data"].as_object().unwrap().keys() {
            assert!(data["properties"][field].is_object(), "{name} lacks {field}");
        }
        if name.starts_with("token.") {
            assert_eq!(data["required"], json!(["id"]), "{name}");
        } else {
            assert!(data["properties"]["workspace_id"].is_object(), "{name}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn data_is_declared_to_take_any_field() {
    let document = World::new().await.api.get("/openapi.json").await.expect(200);
    for schema in ["NewEvent", "CloudEvent", "Event"] {
        let data = &document["components"]["schemas"][schema]["properties"]["data"];
        assert_eq!(data["additionalProperties"], true, "{schema}");
    }
}
