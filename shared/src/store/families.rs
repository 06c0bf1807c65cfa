//! Finding all of an event's deliveries to a webhook, from any one of them.

use std::collections::{BTreeMap, BTreeSet};

use futures::future::try_join_all;
use jiff::Timestamp;
use serde::Deserialize;
use tooken_domain::basics::ids::{DeliveryId, EventId, WebhookId};
use tooken_domain::delivery::DeliveryStatus;
use tooken_domain::delivery::family::{Family, Member};

use super::Store;
use super::delivery_item::decode_delivery;
use super::item::{text, text_of};
use super::log::cursor::{SHARDS, millisecond};
use super::table::send_query;
use crate::Fault;

const SUMMARY: [&str; 6] = ["event_id", "event", "test", "redelivery_of", "created_at", "progress.status"];
/// DynamoDB's limit on `IN`.
const EVENTS_IN_A_FILTER: usize = 100;
/// How far each shard is searched for format 1's unchained redeliveries. One that is missed means a repeat, never a loss.
const UNCHAINED_SEARCH_ENTRIES: i32 = 5000;

/// Families by webhook and event.
pub type Families = BTreeMap<(WebhookId, EventId), Family>;

#[derive(Deserialize)]
struct Summary {
    pk: DeliveryId,
    v: i64,
    webhook: WebhookId,
    event_id: EventId,
    event: String,
    #[serde(default)]
    test: bool,
    redelivery_of: Option<DeliveryId>,
    created_at: Timestamp,
    progress: Standing,
}

#[derive(Deserialize)]
struct Standing {
    status: DeliveryStatus,
}

#[derive(Default)]
struct Search {
    families: Families,
    asked: BTreeSet<DeliveryId>,
    /// Those with a redelivery in format 1, which gave a random id to every one of a delivery's but the first.
    may_have_unchained: BTreeSet<(WebhookId, EventId)>,
}

impl Store {
    /// The families of those of these deliveries that exist.
    pub async fn families(&self, ids: BTreeSet<DeliveryId>) -> Result<Families, Fault> {
        let mut search = Search::default();
        self.follow_chains(&mut search, ids).await?;
        let mut unsettled: BTreeMap<&WebhookId, Vec<&Member>> = BTreeMap::new();
        for key in search.may_have_unchained.iter().filter(|key| search.families[key].arrived_by().is_none())
        {
            unsettled.entry(&key.0).or_default().extend(search.families[key].members().first());
        }
        let mut unchained = BTreeSet::new();
        for (webhook, firsts) in unsettled {
            for chunk in firsts.chunks(EVENTS_IN_A_FILTER) {
                unchained.extend(self.search_log(webhook, chunk).await?);
            }
        }
        self.follow_chains(&mut search, unchained).await?;
        Ok(search.families)
    }

    /// Which of these deliveries are tests.
    pub async fn tests_among(&self, ids: BTreeSet<DeliveryId>) -> Result<BTreeSet<DeliveryId>, Fault> {
        Ok(self.summaries(&ids).await?.into_iter().filter(|found| found.test).map(|found| found.pk).collect())
    }

    async fn follow_chains(
        &self,
        search: &mut Search,
        mut wanted: BTreeSet<DeliveryId>,
    ) -> Result<(), Fault> {
        // Each round looks one link further ahead than the last, so a long chain takes few.
        for links_ahead in 1.. {
            wanted.retain(|id| search.asked.insert(id.clone()));
            if wanted.is_empty() {
                break;
            }
            for found in self.summaries(&std::mem::take(&mut wanted)).await? {
                let Summary {
                    pk: id,
                    v,
                    webhook,
                    event_id,
                    event,
                    test,
                    redelivery_of,
                    created_at,
                    progress,
                } = found;
                let chain =
                    std::iter::successors(Some(id.first_redelivery()), |id| Some(id.first_redelivery()));
                wanted.extend(chain.take(links_ahead).chain(redelivery_of.clone()));
                let key = (webhook, event_id.clone());
                search.may_have_unchained.extend((v == 1 && redelivery_of.is_some()).then(|| key.clone()));
                let member =
                    Member { id, event_id, event, test, redelivery_of, created_at, status: progress.status };
                search.families.entry(key).or_default().add(member);
            }
        }
        Ok(())
    }

    async fn summaries(&self, ids: &BTreeSet<DeliveryId>) -> Result<Vec<Summary>, Fault> {
        self.delivery_items(ids.iter(), &SUMMARY).await?.into_iter().map(decode_delivery).collect()
    }

    /// Format 1's deliveries of these members' events, from the oldest member on.
    async fn search_log(&self, webhook: &WebhookId, firsts: &[&Member]) -> Result<Vec<DeliveryId>, Fault> {
        let since = firsts.iter().map(|member| millisecond(member.created_at)).min().unwrap_or_default();
        let names: Vec<String> = (0..firsts.len()).map(|number| format!(":event{number}")).collect();
        let values = names.iter().cloned().zip(firsts.iter().map(|member| text(&member.event_id)));
        let request = self
            .query()
            .index_name("log")
            .key_condition_expression("log_pk = :shard AND log_sk >= :since")
            .filter_expression(format!("event_id IN ({})", names.join(",")))
            .set_expression_attribute_values(Some(values.collect()))
            .expression_attribute_values(":since", text(format!("{since:015}")))
            .limit(UNCHAINED_SEARCH_ENTRIES);
        let shard = |n| {
            send_query(request.clone().expression_attribute_values(":shard", text(format!("{webhook}#{n}"))))
        };
        let shards = try_join_all((0..SHARDS).map(shard)).await?;
        Ok(shards
            .iter()
            .flat_map(|(entries, _)| entries)
            .filter_map(|e| DeliveryId::parse(text_of(e, "pk")))
            .collect())
    }
}
