//! Stories of a token, and what its record must make of them.

use jiff::Timestamp;
use serde_json::json;

use super::listing::State;
use super::moment::Moment;
use super::statement::{Revocation, Statement, Use};
use super::watch::{RECENT_EVENTS, Source, StatedDate, Watch};
use crate::basics::ids::EventId;
use crate::basics::time::DAY;
use crate::event::Event;
use crate::testing::{at, event, workspace};
use crate::workspace::roster::Erased;

fn day(day: i64) -> Timestamp {
    at(day * DAY)
}

/// One thing that a producer did. Times are days, and `date` is `Some(None)` for never.
#[derive(Debug, Clone)]
struct Deed {
    kind: &'static str,
    id: i64,
    sent: i64,
    timestamp: Option<i64>,
    date: Option<Option<i64>>,
    name: Option<String>,
}

impl Deed {
    fn new(kind: &'static str, sent: i64, date: Option<Option<i64>>) -> Self {
        Self { kind, id: sent, sent, timestamp: None, date, name: None }
    }

    fn happened(&self) -> i64 {
        self.timestamp.unwrap_or(self.sent)
    }

    fn statement(&self) -> Statement {
        let (heard_at, expires_at) = (day(self.sent), self.date.flatten().map(day));
        if self.kind.starts_with("import") {
            let stated = StatedDate { as_of: heard_at, source: Source::Imported, expires_at };
            let revocation = (self.kind == "import_revoked").then_some(Revocation { at: None });
            return Statement::of_date(stated, self.name.clone(), revocation, heard_at);
        }
        let mut data = json!({"id": "tok_1", "name": self.name});
        if self.date.is_some() {
            data["expires_at"] = json!(expires_at);
        }
        Statement::of(&Event {
            id: EventId::derive(&[&self.id.to_string()]),
            timestamp: day(self.happened()),
            accepted_at: heard_at,
            ..event(&format!("token.{}", self.kind), &data.to_string())
        })
    }
}

/// An event that was published on a day, with the day of its `expires_at` if it has one.
pub(super) fn told(kind: &'static str, sent: i64, date: Option<i64>) -> Statement {
    Deed::new(kind, sent, date.map(Some)).statement()
}

pub(super) fn heard(statements: impl IntoIterator<Item = Statement>) -> Watch {
    let mut watch = Watch::new(workspace(), "tok_1".to_owned());
    statements.into_iter().for_each(|statement| watch.hear(&statement, &Moment::ALL, statement.heard_at));
    watch
}

#[test]
fn each_rule_of_the_record_holds_in_both_orders() {
    let deed = Deed::new;
    let (created, import) = (deed("created", 0, Some(Some(9))), deed("import", 5, Some(Some(20))));
    let resent = Deed { sent: 2, ..created.clone() };
    // The date, the state on day 6, and the day until which the record is kept.
    for (deeds, date, state, kept) in [
        (
            vec![created.clone(), deed("rotated", 1, Some(Some(365))), resent],
            Some(365),
            State::Active,
            Some(395),
        ),
        (vec![deed("created", 0, Some(None)), import.clone()], None, State::Active, None),
        (vec![deed("created", 0, None), import], Some(20), State::Active, Some(50)),
        (
            vec![deed("rotated", 0, Some(Some(9))), deed("created", 1, Some(None))],
            Some(9),
            State::Active,
            Some(39),
        ),
        (
            vec![deed("revoked", 1, None), deed("created", 0, Some(Some(365)))],
            Some(365),
            State::Revoked,
            Some(395),
        ),
        (vec![deed("revoked", 1, None), deed("created", 0, None)], None, State::Revoked, Some(31)),
        (vec![created, deed("expired", 3, None)], Some(3), State::Expired, Some(33)),
        (
            vec![deed("created", 0, Some(Some(2))), deed("expired", 3, None)],
            Some(2),
            State::Expired,
            Some(33),
        ),
        (vec![deed("expired", 3, None), deed("rotated", 4, Some(Some(9)))], Some(9), State::Active, Some(39)),
    ] {
        for watch in
            [heard(deeds.iter().map(Deed::statement)), heard(deeds.iter().rev().map(Deed::statement))]
        {
            let found = (watch.expires_at(), watch.state(day(6)), watch.kept_until(30 * DAY, day(6)));
            assert_eq!(found, (date.map(day), state, kept.map(day)), "{deeds:?}");
            assert_eq!(watch.next.is_some(), state == State::Active && date.is_some(), "{deeds:?}");
        }
    }
}

#[test]
fn a_token_that_is_known_only_by_its_uses_is_kept_for_400_days() {
    let mut watch = heard([]);
    watch.hear_use(&Use { at: day(3), name: Some("ci".to_owned()) });
    assert_eq!((watch.kept_until(30 * DAY, day(9)), watch.name.as_deref()), (Some(day(403)), Some("ci")));
}

#[test]
fn a_record_knows_of_a_deletion_that_a_stalled_writer_does_not() {
    let (mut watch, erased) = (heard([told("created", 0, Some(9))]), Erased(Some(day(1))));
    assert_eq!((watch.outlive(erased, day(2)), watch.expires_at()), (erased, None));
    assert_eq!((watch.outlive(Erased(None), day(0)), watch.since), (erased, day(2)));
}

/// The name, whether it is revoked, and the times of its creation, revocation and expiry.
type Outcome = (Option<String>, bool, [Option<Timestamp>; 3]);

/// The reference model, over distinct deeds of which no two happened at once.
fn model(deeds: &[Deed]) -> Outcome {
    let mut deeds = deeds.to_vec();
    deeds.sort_by_key(|it| (!it.kind.starts_with("import"), it.happened()));
    let first = |kind| deeds.iter().find(|it| it.kind == kind).map(Deed::happened);
    let is_weak = |it: &Deed| it.kind.starts_with("import") || (it.kind, it.date) == ("created", Some(None));
    let dated = || deeds.iter().filter(|it| it.date.is_some());
    let promise = dated().rfind(|it| !is_weak(it)).or(dated().next_back());
    let mut date = promise.and_then(|it| it.date?);
    let report = deeds.iter().rfind(|it| it.kind == "expired").map(Deed::happened);
    if let Some(report) = report.filter(|at| promise.is_none_or(|it| is_weak(it) || it.happened() < *at)) {
        let rotation = deeds.iter().rfind(|it| it.kind == "rotated").filter(|it| it.date.is_none());
        let stands = |date: &i64| *date < report && rotation.is_none_or(|it| it.happened() < *date);
        date = date.filter(stands).or(Some(report));
    }
    let name = deeds.iter().rev().find_map(|it| it.name.clone());
    let revoked = deeds.iter().any(|it| it.kind.ends_with("revoked"));
    (name, revoked, [first("created"), first("revoked"), date].map(|it| it.map(day)))
}

fn any_deed(random: &mut fastrand::Rng, number: i64) -> Deed {
    let kinds = ["created", "rotated", "rotated", "rotated", "expired", "renamed", "import", "import"];
    let kind =
        random.choice(kinds.repeat(2).into_iter().chain(["revoked", "import_revoked"]).collect::<Vec<_>>());
    let (kind, date) = (kind.unwrap(), (random.u8(..4) > 0).then(|| random.i64(0..4000)));
    let date = match kind {
        "import" | "import_revoked" => Some(date),
        "created" | "rotated" => (random.u8(..4) > 0).then_some(date),
        _ => None,
    };
    let sent = 1000 + 100 * number;
    let timestamp =
        (random.bool() && !kind.starts_with("import")).then(|| 100 * random.i64(0..9) + number + 1);
    Deed { timestamp, name: random.bool().then(|| format!("name {number}")), ..Deed::new(kind, sent, date) }
}

#[test]
fn any_story_in_any_order_and_with_any_repeats_ends_as_the_model_says() {
    for seed in 0..5000 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let deeds: Vec<Deed> = (0..random.i64(1..20)).map(|number| any_deed(random, number)).collect();
        let mut copies = deeds.clone();
        for _ in 0..random.u8(..8) {
            let mut copy = deeds[random.usize(..deeds.len())].clone();
            // In a longer story it is the history that turns a resend into its first copy.
            if deeds.len() <= RECENT_EVENTS && !copy.kind.starts_with("import") {
                copy.sent += random.i64(1..2000);
                copy.name = copy.name.filter(|_| random.bool());
                copy.date = copy.date.map(|date| date.filter(|_| random.bool()));
            }
            copies.push(copy);
        }
        random.shuffle(&mut copies);
        let uses: Vec<i64> = (0..random.u8(..6)).map(|_| random.i64(0..4 * 3600)).collect();

        let (mut watch, mut unheard) = (heard([]), uses.iter());
        let used = |second: &i64| Use { at: at(*second), name: None };
        for copy in &copies {
            watch.hear(&copy.statement(), &Moment::ALL, day(0));
            unheard.next().into_iter().for_each(|second| watch.hear_use(&used(second)));
        }
        unheard.for_each(|second| watch.hear_use(&used(second)));

        let times = [watch.created_at(), watch.revoked_at(), watch.expires_at()];
        assert_eq!((watch.name.clone(), watch.revoked, times), model(&deeds), "seed {seed}: {copies:?}");
        let newest = uses.iter().max();
        let good_enough = |second: &&i64| Some(&(**second + 3600)) > newest;
        let allowed: Vec<_> = uses.iter().filter(good_enough).map(|second| at(*second)).collect();
        assert!(watch.last_used_at().map_or(uses.is_empty(), |at| allowed.contains(&at)), "seed {seed}");
        assert!(watch.statements.len() <= 2 * RECENT_EVENTS && !(watch.revoked && watch.next.is_some()));
    }
}
