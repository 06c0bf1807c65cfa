//! A token's record: the distinct things that it has been told, and what follows from them in any order.

use std::borrow::Cow;
use std::cmp::Ordering;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::moment::Moment;
use super::statement::{Date, Statement, Use};
use crate::basics::ids::{WorkspaceId, digest};
use crate::basics::time::{DAY, plus};
use crate::workspace::roster::Erased;

/// How many events a record keeps besides those that decide something, so that it knows their other copies.
pub(super) const RECENT_EVENTS: usize = 6;
const KEPT_AFTER_LAST_USE_SECONDS: i64 = 400 * DAY;

/// What the name of every expiry schedule starts with.
pub const SCHEDULE_PREFIX: &str = "expiry-";

/// A token within its workspace, hashed because token ids have no length limit of their own.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TokenRef(String);

impl TokenRef {
    /// The reference to a token.
    pub fn of(workspace: &WorkspaceId, token_id: &str) -> Self {
        Self(digest(&[workspace.as_str(), token_id]))
    }

    /// The hash.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The kind of event that made a [`StatedDate`]. Later kinds win a tie of timestamps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// `token.created`
    Created,
    /// `token.rotated`
    Rotated,
    /// The producer's own `token.expired`
    Expired,
    /// No event, but a list of tokens. It yields to every event, so an old list can be sent again.
    Imported,
}

/// What one event says of the expiry date. The greatest wins, whatever the order of arrival.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct StatedDate {
    /// The event's timestamp.
    pub as_of: Timestamp,
    /// The event's kind.
    pub source: Source,
    /// The date, or none to clear it.
    pub expires_at: Option<Timestamp>,
}

impl Ord for StatedDate {
    fn cmp(&self, other: &Self) -> Ordering {
        let rank = |stated: &Self| {
            let weight = match (stated.source, stated.expires_at) {
                (Source::Imported, _) => 0,
                // It is the default of many producers, so it clears no date that another event gave.
                (Source::Created, None) => 1,
                _ => 2,
            };
            (weight, stated.as_of, stated.source, stated.expires_at)
        };
        rank(self).cmp(&rank(other))
    }
}

impl PartialOrd for StatedDate {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl StatedDate {
    /// The name of the schedule that keeps time for one moment of this date, as formats 1 and 2 made it.
    pub fn schedule_name(&self, token: &TokenRef, moment: Moment) -> String {
        let date = self.expires_at.unwrap_or_default().to_string();
        let hash =
            digest(&[token.as_str(), &self.as_of.to_string(), &(self.source as u8).to_string(), &date]);
        format!("{SCHEDULE_PREFIX}{hash}-{}d", moment.days_remaining())
    }
}

/// The record of one token. `name`, `revoked` and `claim` follow from its statements.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Watch {
    /// Its owner.
    pub workspace: WorkspaceId,
    /// The producer's id for it.
    pub token_id: String,
    /// Its latest name.
    pub name: Option<String>,
    /// Final: a revoked token never gets a timer again.
    pub revoked: bool,
    /// The stated date that is in force.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub claim: Option<StatedDate>,
    /// The next moment to fire; only this one has a timer.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub next: Option<Moment>,
    /// The stated date whose `token.expired` we raised.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub announced: Option<StatedDate>,
    /// What formats 1 and 2 kept in place of `unwanted`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub retired: Vec<(StatedDate, Moment)>,
    /// When the first word of the token was accepted. Format 1 did not say.
    #[serde(default)]
    pub since: Timestamp,
    /// Its workspace's latest deletion, as far as its writers have known.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub erased_at: Option<Timestamp>,
    /// The first copy of each event that still matters, in the order of their rank.
    #[doc(hidden)]
    #[serde(default)]
    pub statements: Vec<Statement>,
    /// What set the timers going. It names their schedules, so deleting an earlier one can't hit a later one.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub set_by: Option<String>,
    /// The names of schedules that are no longer wanted, and may still exist.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unwanted: Vec<String>,
    /// Its latest use, to within an hour.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub last_use: Option<Use>,
    /// Since when a use would have been recorded.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub uses_known_from: Option<Timestamp>,
    /// Whether `token.dormant` has been raised since the last use.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_dormant: bool,
}

impl Watch {
    /// A token of which nothing is known yet.
    pub fn new(workspace: WorkspaceId, token_id: String) -> Self {
        Self {
            workspace,
            token_id,
            name: None,
            revoked: false,
            claim: None,
            next: None,
            announced: None,
            retired: Vec::new(),
            since: Timestamp::UNIX_EPOCH,
            erased_at: None,
            statements: Vec::new(),
            set_by: None,
            unwanted: Vec::new(),
            last_use: None,
            uses_known_from: None,
            is_dormant: false,
        }
    }

    /// The reference to its token.
    #[doc(hidden)]
    pub fn token(&self) -> TokenRef {
        TokenRef::of(&self.workspace, &self.token_id)
    }

    /// Forgets all that is known, as of `since`, but for the schedules that must still be deleted.
    pub fn start_again(&mut self, since: Timestamp) {
        let unwanted = self.schedules();
        *self = Self { unwanted, since, ..Self::new(self.workspace.clone(), self.token_id.clone()) };
    }

    /// Starts again, as of `since`, if it is a deleted workspace's. Returns the latest deletion that is known.
    ///
    /// A worker that read its workspace before a deletion thus adds nothing to the record of a later one.
    #[doc(hidden)]
    pub fn outlive(&mut self, erased: Erased, since: Timestamp) -> Erased {
        if erased.covers(self.since) {
            self.start_again(since);
        }
        self.erased_at = self.erased_at.max(erased.0);
        Erased(self.erased_at)
    }

    /// Takes in a statement. Of an event's copies, the one that was accepted first counts.
    #[doc(hidden)]
    pub fn hear(&mut self, statement: &Statement, moments: &[Moment], now: Timestamp) {
        let mut told = self.told().into_owned();
        let other_copy = told.iter().position(|it| it.key == statement.key).map(|at| told.remove(at));
        if other_copy.as_ref().is_some_and(|other| other.heard_at <= statement.heard_at) {
            return;
        }
        told.push(statement.clone());
        told.sort_by_cached_key(Statement::rank);
        self.statements = worth_keeping(&told);
        self.name = self.latest_name();

        let revoked = self.revoked || revocation(&told).is_some();
        let winner = told.iter().filter_map(|it| Some((it.stated_date()?, it.heard_at))).max();
        let ousts_setter = other_copy.is_some_and(|other| Some(other.fingerprint()) == self.set_by);
        if (winner.map(|(stated, _)| stated), revoked) != (self.claim, self.revoked) || ousts_setter {
            self.revoked = revoked;
            self.set_timers(winner, statement.fingerprint(), moments, now);
        }
    }

    /// Takes in a use, unless the one that it has is as good.
    #[doc(hidden)]
    pub fn hear_use(&mut self, used: &Use) {
        if self.last_used_at().is_none_or(|known| Self::is_newer_use(used.at, known)) {
            (self.last_use, self.is_dormant) = (Some(used.clone()), false);
            self.name = self.latest_name();
        }
    }

    /// When it was created, if that was told.
    #[doc(hidden)]
    pub fn created_at(&self) -> Option<Timestamp> {
        creation(&self.told()).map(|it| it.as_of)
    }

    /// When it was revoked, if that was told.
    #[doc(hidden)]
    pub fn revoked_at(&self) -> Option<Timestamp> {
        revocation(&self.told())?.revocation?.at
    }

    /// When it was last used, to within an hour.
    #[doc(hidden)]
    pub fn last_used_at(&self) -> Option<Timestamp> {
        self.last_use.as_ref().map(|used| used.at)
    }

    /// The date in force, or when it expired if the producer has said that it has.
    pub fn expires_at(&self) -> Option<Timestamp> {
        if self.claim?.source != Source::Expired {
            return self.claim?.expires_at;
        }
        let told = self.told();
        let report = latest(&told, Source::Expired)?;
        let reported_at = report.as_of.min(report.heard_at);
        let date = match report.date {
            Date::At(date) => Some(date),
            _ => promise(&told)
                .and_then(|it| it.stated_date()?.expires_at)
                .filter(|date| !latest(&told, Source::Rotated).is_some_and(|it| it.outlives(*date))),
        };
        Some(date.map_or(reported_at, |date| date.min(reported_at)))
    }

    /// When the record may go, or none for never. A finished one lingers to fend off late events.
    #[doc(hidden)]
    pub fn kept_until(&self, linger_seconds: i64, now: Timestamp) -> Option<Timestamp> {
        let last_heard = self.statements.iter().map(|it| it.heard_at).max().unwrap_or(now);
        match self.expires_at() {
            Some(date) => Some(plus(date.max(last_heard), linger_seconds)),
            None if self.revoked => Some(plus(last_heard, linger_seconds)),
            None if self.told().is_empty() => {
                Some(plus(self.last_used_at().unwrap_or(now), KEPT_AFTER_LAST_USE_SECONDS))
            }
            None => None,
        }
    }

    /// The copy of this statement's event that counts.
    pub(super) fn first_copy<'a>(&'a self, statement: &'a Statement) -> &'a Statement {
        self.statements.iter().find(|it| it.key == statement.key).unwrap_or(statement)
    }

    /// Whether by `at` the token had another date than `stated`, or had been rotated after that date.
    pub(super) fn was_renewed(&self, stated: &StatedDate, at: Timestamp) -> bool {
        let renews = |it: &Statement| match it.stated_date() {
            Some(other) => other > *stated && other.expires_at != stated.expires_at,
            None => stated.expires_at.is_some_and(|date| it.outlives(date)),
        };
        self.told().iter().any(|it| it.as_of <= at && !it.is_from(Source::Expired) && renews(it))
    }

    /// Its statements. Formats 1 and 2 kept only their outcome, which then stands for them.
    fn told(&self) -> Cow<'_, [Statement]> {
        if !self.statements.is_empty() {
            return Cow::Borrowed(&self.statements);
        }
        let of_date = |stated: StatedDate| {
            Statement::of_date(stated, self.name.clone(), None, stated.as_of.max(self.since))
        };
        let of_revocation = self.revoked.then(|| Statement::of_bare_revocation(self.since));
        self.claim.map(of_date).into_iter().chain(of_revocation).collect()
    }

    fn latest_name(&self) -> Option<String> {
        let told = naming(&self.told()).and_then(|it| it.name.clone());
        told.or_else(|| self.last_use.as_ref()?.name.clone())
    }
}

fn creation(told: &[Statement]) -> Option<&Statement> {
    told.iter().find(|it| it.is_from(Source::Created))
}

fn latest(told: &[Statement], source: Source) -> Option<&Statement> {
    told.iter().rfind(|it| it.is_from(source))
}

fn naming(told: &[Statement]) -> Option<&Statement> {
    told.iter().rfind(|it| it.name.is_some())
}

/// The earliest whose time is known, and an event's before an import's.
fn revocation(told: &[Statement]) -> Option<&Statement> {
    let revocations = told.iter().filter_map(|it| Some((it, it.revocation?.at)));
    revocations.min_by_key(|(it, at)| (at.is_none(), it.is_from(Source::Imported), *at)).map(|(it, _)| it)
}

/// What gives the date, leaving reports of an expiry aside.
fn promise(told: &[Statement]) -> Option<&Statement> {
    let dated = told.iter().filter(|it| !it.is_from(Source::Expired) && it.stated_date().is_some());
    dated.max_by_key(|it| it.stated_date())
}

fn worth_keeping(told: &[Statement]) -> Vec<Statement> {
    let (expiry, rotation) = (latest(told, Source::Expired), latest(told, Source::Rotated));
    let deciding = [creation(told), naming(told), revocation(told), promise(told), expiry, rotation];
    let recent = told.iter().rev().take(RECENT_EVENTS).filter(|it| !it.is_from(Source::Imported));
    let kept: Vec<&str> = deciding.into_iter().flatten().chain(recent).map(|it| it.key.as_str()).collect();
    told.iter().filter(|it| kept.contains(&it.key.as_str())).cloned().collect()
}
