//! Backlogs: one partition each, with its attempts in the order in which they fall due, and then its drainer.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::{WebhookId, WorkspaceId, digest};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::delivery::backlog::{Backlog, Drainer};

use super::Store;
use super::item::{Item, Key, decode, encode, text};
use super::log::cursor::millisecond;
use super::table::send_query;
use crate::Fault;
use crate::message::AttemptOrder;

pub(super) const PARTITION_PREFIX: &str = "backlog#";
/// It sorts after every attempt's key, which starts with a digit.
const DRAINER: &str = "drainer";
/// Longer than the message that drains it can live, on its queue and then as a dead letter.
const LIFE_SECONDS: i64 = 30 * DAY;

#[derive(Serialize, Deserialize)]
struct Waiting {
    /// With `webhook`, this is how an erasure knows the item.
    workspace: WorkspaceId,
    webhook: WebhookId,
    due: Timestamp,
    order: AttemptOrder,
}

/// The attempts that a step of a drain has to make.
#[doc(hidden)]
pub struct BacklogPage {
    /// Each with the time at which it fell due.
    pub orders: Vec<(AttemptOrder, Timestamp)>,
    /// Whether more are due behind them.
    pub has_more: bool,
    keys: Vec<Key>,
}

fn partition(Backlog { workspace, urgency, route, strand }: &Backlog) -> String {
    format!("{PARTITION_PREFIX}{}#{urgency:?}#{route:?}#{strand}", digest(&[workspace.as_str()]))
}

pub(super) fn drainer_key(backlog: &Backlog) -> Key {
    Key { pk: partition(backlog), sk: DRAINER.to_owned() }
}

/// The attempt that an item of a backlog holds, unless it is the drainer.
pub(super) fn order_in(item: Item) -> Result<Option<AttemptOrder>, Fault> {
    item.contains_key("order").then(|| decode::<Waiting>(item).map(|waiting| waiting.order)).transpose()
}

impl Store {
    pub(crate) async fn add_to_backlog(
        &self,
        backlog: &Backlog,
        orders: Vec<(AttemptOrder, Timestamp)>,
    ) -> Result<(), Fault> {
        let item = |(order, due): (AttemptOrder, Timestamp)| {
            // Only the very same order has the same key, so a step that is repeated multiplies nothing.
            let hash = digest(&[
                &serde_json::to_string(&order).map_err(|error| Fault::unreadable("an order", error))?
            ]);
            let sk = format!("{:015}#{}#{hash}", millisecond(due), order.delivery);
            let waiting =
                Waiting { workspace: order.workspace.clone(), webhook: order.webhook.clone(), due, order };
            encode(&Key { pk: partition(backlog), sk }, &waiting, Some(plus(due, LIFE_SECONDS)))
        };
        let keyed = |order| item(order).map(|item| (Key::of(&item), item));
        let distinct: BTreeMap<Key, Item> = orders.into_iter().map(keyed).collect::<Result<_, _>>()?;
        self.put_many(distinct.into_values().collect()).await
    }

    /// The first of a backlog's attempts that are due: `most` of them, or a megabyte.
    #[doc(hidden)]
    pub async fn backlog_page(&self, backlog: &Backlog, most: usize) -> Result<BacklogPage, Fault> {
        let (items, has_more) = self.first_in_backlog(backlog, self.clock.now(), most).await?;
        let keys = items.iter().map(Key::of).collect();
        let orders = items
            .into_iter()
            .map(|item| decode(item).map(|it: Waiting| (it.order, it.due)))
            .collect::<Result<_, _>>()?;
        Ok(BacklogPage { orders, has_more, keys })
    }

    #[doc(hidden)]
    pub async fn delete_backlog_page(&self, page: &BacklogPage) -> Result<(), Fault> {
        self.delete_many(&page.keys).await
    }

    /// When the first of a backlog's attempts falls due, if it holds any.
    pub(crate) async fn backlog_due(&self, backlog: &Backlog) -> Result<Option<Timestamp>, Fault> {
        let (mut items, _) = self.first_in_backlog(backlog, Timestamp::MAX, 1).await?;
        items.pop().map(|item| decode::<Waiting>(item).map(|waiting| waiting.due)).transpose()
    }

    async fn first_in_backlog(
        &self,
        backlog: &Backlog,
        due_by: Timestamp,
        limit: usize,
    ) -> Result<(Vec<Item>, bool), Fault> {
        let request = self
            .query()
            .consistent_read(true)
            .key_condition_expression("pk = :pk AND sk < :end")
            .expression_attribute_values(":pk", text(partition(backlog)))
            .expression_attribute_values(":end", text(format!("{:015}~", millisecond(due_by))));
        let (items, stopped_at) = send_query(request.limit(limit as i32)).await?;
        Ok((items, stopped_at.is_some()))
    }

    pub(crate) async fn drainer(&self, backlog: &Backlog) -> Result<Drainer, Fault> {
        Ok(self.read(&drainer_key(backlog)).await?.unwrap_or_default())
    }

    /// Records the drainer that `replace` makes of the one that there is, if any, and returns the outcome.
    pub(crate) async fn replace_drainer(
        &self,
        backlog: &Backlog,
        mut replace: impl FnMut(Drainer) -> Option<Drainer>,
    ) -> Result<Drainer, Fault> {
        let expires = plus(self.clock.now(), LIFE_SECONDS);
        let replace = |found: Option<Drainer>| Ok::<_, Fault>(replace(found.unwrap_or_default()));
        Ok(self.modify(&drainer_key(backlog), |_| Some(expires), replace).await?.unwrap_or_default())
    }
}
