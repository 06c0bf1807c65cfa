//! Counters that space things out: management calls, a workspace's share of a lane, and a webhook's requests.

use std::time::Duration;

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::ReturnValue;
use jiff::Timestamp;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId, digest};
use tooken_domain::basics::time::{DAY, plus};
use tooken_domain::delivery::lane::{SHARE_SECONDS, Urgency};

use super::Store;
use super::item::{FORMAT, Key, number, number_of, text};
use super::table::{query_all, send_update};
use crate::Fault;

/// A run of evenly spaced turns. Its item holds the time of the next free one, in microseconds.
#[derive(Debug, Clone)]
pub struct Turns {
    key: Key,
    spacing_micros: i64,
}

impl Turns {
    /// One of a webhook's runs. `rate` is part of the key, so a new limit starts a new run.
    #[doc(hidden)]
    pub fn new(name: &str, webhook: &WebhookId, rate: u32, spacing: Duration) -> Self {
        let key = Key { pk: format!("{name}#{webhook}"), sk: rate.to_string() };
        Self { key, spacing_micros: spacing.as_nanos().div_ceil(1000) as i64 }
    }
}

/// A line in which turns are still to come, at a rate that no longer holds.
pub(crate) struct StaleLine {
    key: Key,
    /// When it was last empty. Format 2 did not say.
    pub since: Option<Timestamp>,
}

impl Store {
    /// Counts a management call in the minute that ends at `reset`, and returns the total.
    pub async fn count_api_call(&self, workspace: &WorkspaceId, reset: Timestamp) -> Result<i64, Fault> {
        self.count_until(format!("calls#{workspace}"), reset, 1).await
    }

    /// Counts a workspace's events towards its share of a lane, and returns how many came before them.
    #[doc(hidden)]
    pub async fn count_share(
        &self,
        workspace: &WorkspaceId,
        urgency: Urgency,
        events: usize,
    ) -> Result<usize, Fault> {
        let now = self.clock.now().as_second();
        let reset = plus(Timestamp::UNIX_EPOCH, now - now % SHARE_SECONDS + SHARE_SECONDS);
        let partition = format!("share#{}#{urgency:?}", digest(&[workspace.as_str()]));
        Ok((self.count_until(partition, reset, events as i64).await? as usize).saturating_sub(events))
    }

    async fn count_until(&self, pk: String, reset: Timestamp, more: i64) -> Result<i64, Fault> {
        let key = Key { pk, sk: reset.as_second().to_string() };
        let request = self.set_tally(&key, "if_not_exists(tally, :zero) + :more", plus(reset, 60));
        let request = request.expression_attribute_values(":zero", number(0));
        Ok(tally(request.expression_attribute_values(":more", number(more))).await?.unwrap_or_default())
    }

    /// Takes the turn at `now`, if nobody is ahead.
    pub async fn take_turn_if_idle(&self, turns: impl Into<Turns>, now: Timestamp) -> Result<bool, Fault> {
        Ok(self.take_from_idle(&turns.into(), 1, now).await?.is_some())
    }

    /// Takes the next `count` free turns, unless the last is after `latest`. A busy run, the usual case, takes one write.
    #[doc(hidden)]
    pub async fn take_turns(
        &self,
        turns: &Turns,
        count: usize,
        now: Timestamp,
        latest: Timestamp,
    ) -> Result<Option<Vec<Timestamp>>, Fault> {
        let count = count as i64;
        let mut end = self.take_from_busy(turns, count, now, latest).await?;
        if end.is_none() {
            end = self.take_from_idle(turns, count, now).await?;
        }
        if end.is_none() {
            // Another worker may have just ended its idleness.
            end = self.take_from_busy(turns, count, now, latest).await?;
        }
        let turn = |end: i64, before: i64| {
            Timestamp::from_microsecond(end - before * turns.spacing_micros).unwrap_or(now)
        };
        Ok(end.map(|end| (1..=count).rev().map(|before| turn(end, before)).collect()))
    }

    /// When the longest of these runs ends, unless none has begun.
    #[doc(hidden)]
    pub async fn last_turn(&self, runs: &[Turns]) -> Result<Option<Timestamp>, Fault> {
        let items = self.get_many(runs.iter().map(|run| run.key.clone()).collect(), &[]).await?;
        let last = items.iter().filter_map(|item| number_of(item, "tally")).max();
        Ok(last.and_then(|micros| Timestamp::from_microsecond(micros).ok()))
    }

    async fn take_from_idle(&self, turns: &Turns, count: i64, now: Timestamp) -> Result<Option<i64>, Fault> {
        let request = self
            .set_tally(&turns.key, ":next, busy_since = :now", plus(now, 30 * DAY))
            .condition_expression("attribute_not_exists(tally) OR tally <= :now")
            .expression_attribute_values(":now", number(now.as_microsecond()))
            .expression_attribute_values(
                ":next",
                number(now.as_microsecond() + count * turns.spacing_micros),
            );
        tally(request).await
    }

    async fn take_from_busy(
        &self,
        turns: &Turns,
        count: i64,
        now: Timestamp,
        latest: Timestamp,
    ) -> Result<Option<i64>, Fault> {
        let latest_first =
            (latest.as_microsecond() - (count - 1) * turns.spacing_micros).max(now.as_microsecond());
        let request = self
            .set_tally(&turns.key, "tally + :length", plus(now, 30 * DAY))
            .condition_expression("tally BETWEEN :now AND :latest")
            .expression_attribute_values(":length", number(count * turns.spacing_micros))
            .expression_attribute_values(":now", number(now.as_microsecond()))
            .expression_attribute_values(":latest", number(latest_first));
        tally(request).await
    }

    /// A webhook's lines of this name at any rate but `rate`.
    pub(crate) async fn stale_lines(
        &self,
        name: &str,
        webhook: &WebhookId,
        rate: Option<u32>,
    ) -> Result<Vec<StaleLine>, Fault> {
        let request = self.query().consistent_read(true).key_condition_expression("pk = :pk");
        let items =
            query_all(request.expression_attribute_values(":pk", text(format!("{name}#{webhook}")))).await?;
        let now = self.clock.now().as_microsecond();
        let lines = items.iter().filter(|item| number_of(item, "tally") > Some(now)).map(|item| StaleLine {
            key: Key::of(item),
            since: number_of(item, "busy_since").and_then(|micros| Timestamp::from_microsecond(micros).ok()),
        });
        Ok(lines.filter(|line| line.key.sk.parse().ok() != rate).collect())
    }

    pub(crate) async fn delete_line(&self, line: &StaleLine) -> Result<(), Fault> {
        self.delete(&line.key).await
    }

    fn set_tally(&self, key: &Key, value: &str, expires: Timestamp) -> UpdateItemFluentBuilder {
        self.update(key)
            .update_expression(format!("SET tally = {value}, v = :v, #ttl = :ttl"))
            .expression_attribute_names("#ttl", "ttl")
            .expression_attribute_values(":v", number(FORMAT))
            .expression_attribute_values(":ttl", number(expires.as_second()))
            .return_values(ReturnValue::AllNew)
    }
}

async fn tally(request: UpdateItemFluentBuilder) -> Result<Option<i64>, Fault> {
    Ok(send_update(request).await?.and_then(|item| number_of(&item, "tally")))
}
