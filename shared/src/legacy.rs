//! Paths that are kept only so that released programs compile. Nothing in this repository uses them.

#![allow(missing_docs, reason = "each item is documented at its real path")]

#[deprecated = "use the `tooken-domain` crate"]
pub mod domain {
    pub use tooken_domain::basics::{ids, invalid, json, time};
    pub use tooken_domain::delivery::{self, family, matching};
    pub use tooken_domain::event::{self, catalog, filter};
    pub use tooken_domain::webhook::{self, address, endpoint, headers, signature};
    pub use tooken_domain::workspace::{history, key, roster};

    pub use self::expiry::watch;

    pub mod expiry {
        pub use tooken_domain::expiry::rules;

        pub mod date {
            pub use tooken_domain::expiry::date::{read_stated_date as read_claim, *};
        }

        pub mod watch {
            pub use tooken_domain::expiry::moment::Moment;
            pub use tooken_domain::expiry::watch::{StatedDate as Claim, *};
        }
    }

    pub mod health {
        pub use tooken_domain::delivery::outage::changes;
        pub use tooken_domain::webhook::health::{Health, HealthChange};
    }

    pub mod secret {
        pub use tooken_domain::basics::secret::{SIGNING_PREFIX, Secret};
        pub use tooken_domain::webhook::secrets::{Sealed, Secrets};
    }
}

pub(crate) mod message {
    #[deprecated = "use `tooken_domain::delivery`"]
    pub use tooken_domain::delivery::{
        lane::{QueueName, Urgency},
        recovery::RecoverStage,
    };
}

#[allow(deprecated, reason = "its items refer to each other")]
pub(crate) mod store {
    use std::collections::BTreeMap;
    use std::time::Duration;

    use jiff::Timestamp;
    use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
    use tooken_domain::webhook::Webhook;

    use crate::Fault;
    #[deprecated = "use `FoundWebhooks`"]
    pub use crate::store::FoundWebhooks as Chosen;
    use crate::store::{DeliveryRecord, FoundWebhooks, Store, Turns};

    #[deprecated = "the service spaces out requests itself"]
    #[derive(Debug, Clone, Copy)]
    pub struct Lane<'a> {
        pub name: &'static str,
        pub webhook: &'a WebhookId,
        pub rate: u32,
    }

    impl Lane<'_> {
        pub fn stretched(self, percent: i64) -> Turns {
            let micros = i64::from(1_000_000_u32.div_ceil(self.rate.max(1))) * percent / 100;
            Turns::new(self.name, self.webhook, self.rate, Duration::from_micros(micros.unsigned_abs()))
        }
    }

    impl From<Lane<'_>> for Turns {
        fn from(lane: Lane<'_>) -> Self {
            lane.stretched(100)
        }
    }

    type Wanted<'a> = [(&'a WorkspaceId, &'a WebhookId)];

    impl Store {
        #[deprecated = "the service spaces out requests itself"]
        pub async fn take_turn(
            &self,
            turns: impl Into<Turns>,
            now: Timestamp,
            latest: Timestamp,
        ) -> Result<Option<Timestamp>, Fault> {
            Ok(self.take_turns(&turns.into(), 1, now, latest).await?.and_then(|mut turns| turns.pop()))
        }

        #[deprecated = "use `webhook`"]
        pub async fn chosen_webhooks(&self, wanted: &Wanted<'_>) -> Result<FoundWebhooks, Fault> {
            self.find_webhooks(wanted).await
        }

        #[deprecated = "use `webhook`"]
        pub async fn webhooks_by_id(
            &self,
            wanted: &Wanted<'_>,
        ) -> Result<BTreeMap<WebhookId, Result<Webhook, Fault>>, Fault> {
            Ok(self.find_webhooks(wanted).await?.webhooks)
        }

        #[deprecated = "use `advance_delivery`"]
        pub async fn show_delivery(&self, record: &DeliveryRecord) -> Result<(), Fault> {
            self.log_unfinished(record).await
        }
    }
}

pub(crate) mod stats {
    use jiff::Timestamp;
    use tooken_domain::webhook::Webhook;

    use crate::Fault;
    use crate::stats::{Effort, Tally, count_deliveries, count_undelivered};
    use crate::store::Store;

    type Range = (Timestamp, Timestamp);

    #[deprecated = "ask the API for a webhook's statistics"]
    pub async fn deliveries(store: &Store, webhook: &Webhook, range: Range) -> Result<Tally, Fault> {
        count_deliveries(store, webhook, range, Effort::FULL).await
    }

    #[deprecated = "ask the API for a webhook's statistics"]
    pub async fn undelivered(store: &Store, webhook: &Webhook, range: Range) -> Result<Tally, Fault> {
        count_undelivered(store, webhook, range, Effort::FULL).await
    }
}
