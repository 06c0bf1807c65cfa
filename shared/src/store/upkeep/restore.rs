//! What a table that has lost its queues and schedules needs, and what one restored from a backup lacks.

use aws_sdk_dynamodb::types::{
    PointInTimeRecoverySpecification, PointInTimeRecoveryStatus, TimeToLiveSpecification, TimeToLiveStatus,
};
use jiff::Timestamp;
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::delivery::Delivery;
use tooken_domain::expiry::watch::Watch;

use super::walk::Walk;
use crate::Fault;
use crate::message::{AttemptOrder, Message, Review, Timer};
use crate::store::delivery_item::{decode_delivery, id_of};
use crate::store::item::{Item, decode, number, text, text_of};
use crate::store::{Store, backlog, watches, workspaces};

/// The messages that pending deliveries, backlogs, expiry watches and settings are waiting for.
pub struct PendingWork(Walk, Timestamp);

impl PendingWork {
    /// The next page of them, which may be empty. An unreadable item spoils no other, and comes with its key.
    pub async fn next_page(&mut self) -> Result<Option<Vec<Result<Message, (String, Fault)>>>, Fault> {
        let now = self.1;
        let read = |item: Item| {
            let key = id_of(&item).map_or_else(|| text_of(&item, "pk").to_owned(), |id| id.to_string());
            awaited(item, now).map_err(|fault| (key, fault)).transpose()
        };
        Ok(self.0.next_page().await?.map(|items| items.into_iter().filter_map(read).collect()))
    }
}

fn awaited(item: Item, now: Timestamp) -> Result<Option<Message>, Fault> {
    if let Some(workspace) = text_of(&item, "pk").strip_prefix(workspaces::SETTINGS_PREFIX) {
        return Ok(WorkspaceId::parse(workspace).ok().map(|it| Message::Review(Review::start(it, now))));
    }
    if text_of(&item, "pk").starts_with(watches::PREFIX) {
        return Ok(Timer::next(&decode::<Watch>(item)?).map(Message::Timer));
    }
    if text_of(&item, "pk").starts_with(backlog::PARTITION_PREFIX) {
        return Ok(backlog::order_in(item)?.map(Message::Attempt));
    }
    Ok(Some(Message::Attempt(AttemptOrder::next(&decode_delivery::<Delivery>(item)?))))
}

impl Store {
    /// Starts a walk over the work that is pending. Sending any of it a second time is harmless.
    pub fn pending_work(&self) -> PendingWork {
        let request = self
            .scan_where(
                "begins_with(pk, :settings) OR (#ttl > :now \
                 AND (begins_with(pk, :watch) OR begins_with(pk, :backlog) OR progress.#status = :pending))",
            )
            .expression_attribute_values(":settings", text(workspaces::SETTINGS_PREFIX))
            .expression_attribute_names("#status", "status")
            .expression_attribute_names("#ttl", "ttl")
            .expression_attribute_values(":watch", text(watches::PREFIX))
            .expression_attribute_values(":backlog", text(backlog::PARTITION_PREFIX))
            .expression_attribute_values(":pending", text("pending"))
            .expression_attribute_values(":now", number(self.clock.now().as_second()));
        PendingWork(Walk::new(request), self.clock.now())
    }

    /// Has expired items deleted, and returns false if they already were.
    pub async fn enable_time_to_live(&self) -> Result<bool, Fault> {
        const OPERATION: &str = "UpdateTimeToLive";
        let found = self.client.describe_time_to_live().table_name(&*self.table).send().await;
        let found = found.map_err(|error| Fault::call("DescribeTimeToLive", error))?;
        let status = found.time_to_live_description.and_then(|lifetime| lifetime.time_to_live_status);
        if matches!(status, Some(TimeToLiveStatus::Enabled | TimeToLiveStatus::Enabling)) {
            return Ok(false);
        }
        let wanted = TimeToLiveSpecification::builder().enabled(true).attribute_name("ttl").build();
        let wanted = wanted.map_err(|error| Fault::call(OPERATION, error))?;
        let request =
            self.client.update_time_to_live().table_name(&*self.table).time_to_live_specification(wanted);
        request.send().await.map(|_| true).map_err(|error| Fault::call(OPERATION, error))
    }

    /// Turns on point-in-time recovery, and returns false if it already was on.
    pub async fn enable_backups(&self) -> Result<bool, Fault> {
        const OPERATION: &str = "UpdateContinuousBackups";
        let found = self.client.describe_continuous_backups().table_name(&*self.table).send().await;
        let found = found.map_err(|error| Fault::call("DescribeContinuousBackups", error))?;
        let recovery =
            found.continuous_backups_description.and_then(|all| all.point_in_time_recovery_description);
        if recovery.and_then(|it| it.point_in_time_recovery_status)
            == Some(PointInTimeRecoveryStatus::Enabled)
        {
            return Ok(false);
        }
        let wanted = PointInTimeRecoverySpecification::builder().point_in_time_recovery_enabled(true).build();
        let wanted = wanted.map_err(|error| Fault::call(OPERATION, error))?;
        let request = self.client.update_continuous_backups().table_name(&*self.table);
        let sent = request.point_in_time_recovery_specification(wanted).send().await;
        sent.map(|_| true).map_err(|error| Fault::call(OPERATION, error))
    }
}
