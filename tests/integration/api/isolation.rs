use serde_json::json;

use crate::support::event;
use crate::support::live::Live;
use crate::support::receiver::{Act, Receiver};

#[tokio::test]
async fn one_workspace_cannot_see_change_or_receive_anything_of_another() {
    let live = Live::start().await;
    let (ours, theirs) = (live.workspace("ws_a").await, live.workspace("ws_ab").await);
    let (our_receiver, their_receiver) =
        (Receiver::always(Act::Status(200)).await, Receiver::always(Act::Status(200)).await);
    let (our_hook, their_hook) = (ours.hook(&our_receiver.url).await, theirs.hook(&their_receiver.url).await);
    ours.publish(event("token.revoked", "evt_same")).await;
    let delivery = ours.finished(&our_hook).await;
    let before = ours.show(&our_hook).await;

    // The routes come from the API's own description, so a new one is covered without being listed here.
    let document = theirs.get("/openapi.json").await.expect(200);
    let mut checked = 0;
    for (path, item) in
        document["paths"].as_object().unwrap().iter().filter(|(path, _)| path.contains("webhooks/{id}"))
    {
        let body =
            if path.ends_with("recover") { json!({"since": "2020-01-01T00:00:00Z"}) } else { json!({}) };
        let through_own_webhook = path.contains("{delivery_id}").then_some(&their_hook);
        for hook in [&our_hook].into_iter().chain(through_own_webhook) {
            let path =
                path.replace("{id}", &hook.id).replace("{delivery_id}", delivery["id"].as_str().unwrap());
            for method in item.as_object().unwrap().keys() {
                theirs.call(&method.to_uppercase(), &path, body.clone()).await.refused(404, "no such");
                checked += 1;
            }
        }
    }
    assert_eq!(checked, 16);
    assert_eq!(theirs.get("/v1/webhooks").await.expect(200)["meta"]["total"], 1);
    assert!(theirs.log(&their_hook, "event_id=evt_same").await.is_empty());

    let forged = json!({"workspace_id": "ws_a", "event": "token.used", "data": {"id": "t"}});
    theirs.post("/v1/events", forged.clone()).await.refused(403, "workspace_id");
    let batch = theirs.post("/v1/events/batch", json!({"events": [forged]})).await.expect(202);
    assert_eq!(batch["data"][0]["status"], 403);

    // The same id in another workspace is another event.
    theirs.publish(event("token.created", "evt_same")).await;
    assert_eq!(theirs.finished(&their_hook).await["event"], "token.created");
    assert_eq!((our_receiver.seen().len(), their_receiver.seen().len()), (1, 1));
    assert_eq!((ours.show(&our_hook).await, ours.log(&our_hook, "").await), (before, vec![delivery]));
}
