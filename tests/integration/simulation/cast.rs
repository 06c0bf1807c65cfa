//! What the people in a story have in common.

use serde_json::Value;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::secret::Secret;
use tooken_domain::webhook::Webhook;
use tooken_domain::webhook::secrets::Secrets;

use crate::support::api::{Api, Hook, Reply};
use crate::world::chaos::Mishap;
use crate::world::process::Process;
use crate::world::{World, keyring};

/// Calls the API as a patient client would: again after a 503, or when the function dies.
pub async fn insist(world: &World, api: &Api, method: &str, path: &str, body: Value) -> Reply {
    loop {
        match Process::new(world.now()).run(api.call(method, path, body.clone())).await {
            Some(reply) if reply.status != 503 => {
                assert!(matches!(reply.status, 200..300 | 404 | 409), "{method} {path}: {reply:?}");
                return reply;
            }
            _ => world.run_for(1).await,
        }
    }
}

/// A webhook on everything. A random id would change the order of things from one run of a seed to the next.
pub fn numbered_webhook(world: &World, workspace: &str, number: usize) -> Webhook {
    let id = WebhookId::parse(&format!("wh_{number:024x}")).unwrap();
    let blank = Webhook::blank(WorkspaceId::parse(workspace).unwrap(), id, world.now());
    Webhook { url: format!("https://{number}.example/"), events: vec!["*".to_owned()], ..blank }
}

pub async fn store(world: &World, mut webhook: Webhook) -> Hook {
    let (secrets, store) = (Secrets::new(Secret::generate()), &world.services.store);
    keyring().seal_into(&mut webhook, &secrets).unwrap();
    while store.webhook(&webhook.workspace, &webhook.id).await.ok().flatten().is_none() {
        store.create_webhook(&webhook).await.ok();
    }
    Hook { id: webhook.id.to_string(), secret: secrets.current.expose().to_owned() }
}

/// Each seed turns on some of the faults, at its own strength, so that no kind drowns out the rest.
pub fn unleash(World { chaos, .. }: &World) {
    chaos.set_latency(30);
    for mishap in Mishap::ALL.into_iter().filter(|_| chaos.pick(0..3) > 0) {
        let most = match mishap {
            Mishap::Crash | Mishap::Stall => 0.02,
            Mishap::LostAnswer | Mishap::LateWrite | Mishap::LostAcknowledgement => 0.1,
            Mishap::Throttle | Mishap::PartialBatch | Mishap::Duplicate => 0.2,
            _ => 0.6,
        };
        chaos.set(mishap, most * chaos.pick(1..11) as f64 / 10.0);
    }
}
