//! Counters that space things out: management calls, a webhook's requests, and probes of an endpoint.

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::ReturnValue;
use jiff::Timestamp;
use tooken_domain::basics::ids::{WebhookId, WorkspaceId};
use tooken_domain::basics::time::{DAY, plus};

use super::Store;
use super::item::{FORMAT, Key, number, number_of};
use super::table::send_update;
use crate::Fault;

/// A run of evenly spaced turns. Its item holds the time of the next free one, in microseconds.
#[derive(Debug, Clone, Copy)]
pub struct TurnCounter<'a> {
    /// Tells one of a webhook's counters from another.
    pub name: &'static str,
    /// The webhook.
    pub webhook: &'a WebhookId,
    /// Turns a second. It is part of the key, so a new limit starts a new run.
    pub rate: u32,
}

/// A [`TurnCounter`], with the spacing of its turns worked out.
#[derive(Debug, Clone)]
pub struct Turns {
    key: Key,
    spacing_micros: i64,
}

impl TurnCounter<'_> {
    /// Its turns, `percent` as far apart as its rate alone would put them.
    pub fn stretched(self, percent: i64) -> Turns {
        let key = Key { pk: format!("{}#{}", self.name, self.webhook), sk: self.rate.to_string() };
        Turns { key, spacing_micros: i64::from(1_000_000_u32.div_ceil(self.rate.max(1))) * percent / 100 }
    }
}

impl From<TurnCounter<'_>> for Turns {
    fn from(counter: TurnCounter<'_>) -> Self {
        counter.stretched(100)
    }
}

impl Store {
    /// Counts a management call in the minute that ends at `reset`, and returns the total.
    pub async fn count_api_call(&self, workspace: &WorkspaceId, reset: Timestamp) -> Result<i64, Fault> {
        let key = Key { pk: format!("calls#{workspace}"), sk: reset.as_second().to_string() };
        let request = self.set_tally(&key, "if_not_exists(tally, :zero) + :one", plus(reset, 60));
        let request = request.expression_attribute_values(":zero", number(0));
        Ok(tally(request.expression_attribute_values(":one", number(1))).await?.unwrap_or_default())
    }

    /// Takes the turn at `now`, if nobody is ahead.
    pub async fn take_turn_if_idle(&self, counter: impl Into<Turns>, now: Timestamp) -> Result<bool, Fault> {
        let Turns { key, spacing_micros } = counter.into();
        let request = self
            .set_tally(&key, ":next", plus(now, 30 * DAY))
            .condition_expression("attribute_not_exists(tally) OR tally <= :now")
            .expression_attribute_values(":now", number(now.as_microsecond()))
            .expression_attribute_values(":next", number(now.as_microsecond() + spacing_micros));
        Ok(tally(request).await?.is_some())
    }

    /// Takes the next free turn, unless that is after `latest`. A busy counter, the usual case, takes one write.
    pub async fn take_turn(
        &self,
        counter: impl Into<Turns>,
        now: Timestamp,
        latest: Timestamp,
    ) -> Result<Option<Timestamp>, Fault> {
        let turns = counter.into();
        if let Some(turn) = self.take_turn_between(&turns, now, latest).await? {
            return Ok(Some(turn));
        }
        if self.take_turn_if_idle(turns.clone(), now).await? {
            return Ok(Some(now));
        }
        // Another worker may have just ended its idleness.
        self.take_turn_between(&turns, now, latest).await
    }

    async fn take_turn_between(
        &self,
        turns: &Turns,
        now: Timestamp,
        latest: Timestamp,
    ) -> Result<Option<Timestamp>, Fault> {
        let request = self
            .set_tally(&turns.key, "tally + :spacing", plus(now, 30 * DAY))
            .condition_expression("tally BETWEEN :now AND :latest")
            .expression_attribute_values(":spacing", number(turns.spacing_micros))
            .expression_attribute_values(":now", number(now.as_microsecond()))
            .expression_attribute_values(":latest", number(latest.as_microsecond()));
        Ok(tally(request)
            .await?
            .and_then(|next| Timestamp::from_microsecond(next - turns.spacing_micros).ok()))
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
