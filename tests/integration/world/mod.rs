//! The real handlers and store code on a test clock, with stand-ins for SQS, Scheduler and the endpoints.
//!
//! Time is tokio's, paused: it jumps to the next timer whenever all tasks wait, so a week takes no time.

pub mod chaos;
pub mod dynamo;
pub mod endpoints;
pub mod process;
pub mod queues;

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use aws_sdk_dynamodb::config::retry::RetryPartition;
use jiff::Timestamp;
use tokio::time::{Instant, sleep};
use tooken_delivery::Deliverer;
use tooken_delivery::transport::Transport;
use tooken_domain::basics::time::{plus, until};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::workspace::key::{ApiKey, Grant, KEY_PREFIX};
use tooken_fanout::Fanout;
use tooken_shared::Services;
use tooken_shared::clock::Clock;
use tooken_shared::keyring::Keyring;
use tooken_webhooks::local::{TABLE, dynamo_client};

use self::chaos::Chaos;
use self::dynamo::Dynamo;
use self::endpoints::Endpoints;
use self::queues::SimulatedQueues;
use crate::support::api::{ALL_SCOPES, Api};

pub const START: Timestamp = Timestamp::constant(1_800_000_000, 0);
pub const WORKSPACE: &str = "ws_acme";
pub const ENCRYPTION_KEY: &str = "a key for tests, and for nothing else";

pub fn at(seconds: i64) -> Timestamp {
    plus(START, seconds)
}

pub fn keyring() -> Keyring {
    Keyring::parse(&ENCRYPTION_KEY.replace(' ', "-")).unwrap()
}

pub struct TestClock(Instant);

impl Clock for TestClock {
    fn now(&self) -> Timestamp {
        START + self.0.elapsed()
    }
}

pub struct World {
    pub api: Api,
    pub services: Services,
    pub chaos: Arc<Chaos>,
    pub dynamo: Dynamo,
    pub queues: Arc<SimulatedQueues>,
    pub endpoints: Arc<Endpoints>,
}

impl World {
    /// Default settings and no faults.
    pub async fn new() -> Self {
        Self::with(&[]).await
    }

    pub async fn with(variables: &[(&str, &str)]) -> Self {
        Self::with_transport(variables, None).await
    }

    /// With a `transport` in place of the world's own endpoints.
    pub async fn with_transport(variables: &[(&str, &str)], transport: Option<Arc<dyn Transport>>) -> Self {
        static WORLDS: AtomicU64 = AtomicU64::new(0);
        let clock = Arc::new(TestClock(Instant::now()));
        let chaos = Arc::new(Chaos::new(clock.clone()));
        let (dynamo, queues) = (Dynamo::new(chaos.clone()), Arc::new(SimulatedQueues::new(chaos.clone())));
        let endpoints = Arc::new(Endpoints::new(chaos.clone()));
        // The SDK shares a retry budget between clients of one partition, which would tie tests together.
        let partition = RetryPartition::new(format!("world-{}", WORLDS.fetch_add(1, Ordering::Relaxed)));
        let config = dynamo_client(dynamo.clone()).config().to_builder().retry_partition(partition).build();
        let (client, settings) =
            (aws_sdk_dynamodb::Client::from_conf(config), crate::support::settings(variables));
        let services = Services::new(client, TABLE, queues.clone(), Arc::new(keyring()), clock, settings);
        let fanout = Arc::new(Fanout::new(services.clone()));
        let deliverer = Arc::new(Deliverer::new(services.clone(), transport.unwrap_or(endpoints.clone())));
        for queue in QueueName::FANOUT_LANES {
            tokio::spawn(queues.clone().trigger(queue, fanout.clone()));
        }
        for queue in QueueName::DELIVERY_LANES {
            tokio::spawn(queues.clone().trigger(queue, deliverer.clone()));
        }
        let api = Api::of(&services).with_new_key(&services, WORKSPACE, ALL_SCOPES).await;
        Self { api, services, chaos, dynamo, queues, endpoints }
    }

    pub async fn admin(&self) -> Api {
        self.client_with("admin", Grant::ADMIN).await
    }

    /// A client whose key is the same on every run, so that the table's order is too.
    pub async fn client_with(&self, name: &str, grant: Grant) -> Api {
        let key = format!("{KEY_PREFIX}{name}").into();
        let record = ApiKey::record_of(&key, grant, None, self.now());
        // Under faults a write can land after it has failed, and then be in its own way.
        while self.services.store.key(&record.id).await.ok().flatten().is_none() {
            self.services.store.create_key(&record).await.ok();
        }
        self.api.with_key(key.expose())
    }

    pub fn now(&self) -> Timestamp {
        self.services.clock.now()
    }

    pub async fn run_for(&self, seconds: u64) {
        sleep(Duration::from_secs(seconds)).await;
    }

    pub async fn run_until(&self, time: Timestamp) {
        sleep(until(self.now(), time)).await;
    }

    /// Runs until no message or schedule is left. Time then stands at the end of the last invocation.
    pub async fn settle(&self) {
        let five_years = Duration::from_secs(5 * 365 * 86_400);
        tokio::time::timeout(five_years, self.queues.drained()).await.expect("the queues never emptied");
    }
}
