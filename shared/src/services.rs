//! Everything a handler needs from outside itself.

use std::sync::Arc;

use crate::aws::identity::Identity;
use crate::clock::Clock;
use crate::keyring::KeySource;
use crate::queue::{Outbox, Queues};
use crate::settings::Settings;
use crate::store::Store;

/// The store, queues, keys, clock and settings. Cheap to clone.
#[derive(Clone)]
pub struct Services {
    /// The table.
    pub store: Store,
    /// The queues and schedules.
    pub outbox: Outbox,
    /// The keys that encrypt secrets.
    pub keys: Arc<dyn KeySource>,
    /// The time.
    pub clock: Arc<dyn Clock>,
    /// The settings.
    pub settings: Arc<Settings>,
    /// Present if webhooks may name a queue or a bus.
    #[doc(hidden)]
    pub identity: Option<Arc<Identity>>,
}

impl Services {
    /// Puts the parts together.
    pub fn new(
        dynamo: aws_sdk_dynamodb::Client,
        table: &str,
        queues: Arc<dyn Queues>,
        keys: Arc<dyn KeySource>,
        clock: Arc<dyn Clock>,
        settings: Settings,
    ) -> Self {
        let store = Store::new(dynamo, table, clock.clone(), settings.retention_seconds);
        Self {
            store,
            outbox: Outbox::new(queues, clock.clone()),
            keys,
            clock,
            settings: Arc::new(settings),
            identity: None,
        }
    }
}
