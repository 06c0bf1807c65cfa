//! How long each event may have waited, from the requests that the endpoints saw and nothing else.

use std::collections::{BTreeMap, BTreeSet};

use super::endpoints::{Endpoint, Seen, TOKEN_SECONDS};
use super::scenario::{RECOVERED, Story};

/// The bounds of docs/guarantees.md, in seconds.
const REVOCATION: f64 = 2.0;
const HEALED: f64 = 20.0;
const LIFECYCLE: f64 = 15.0;
const TIMEOUT: f64 = 10.0;
/// No time is promised for a slow endpoint or for `token.used`. Either counts as starved after this long.
const STARVED: f64 = 60.0;
/// An attempt marks its endpoint after a second. Those that begin before the mark is read have only just turned slow.
const TIME_TO_MARK: f64 = 1.3;
/// What one function takes to fan out a batch of ten: a dozen calls in series, each of 20 ms at most.
const FANOUT_BATCH: f64 = 0.24;

pub struct Checked {
    pub all: usize,
    pub without_excuse: usize,
}

/// The lower, the more urgent.
fn class(event: &str) -> u8 {
    match event {
        "token.revoked" => 0,
        "token.used" => 2,
        _ => 1,
    }
}

fn is_slow(seen: &Seen) -> bool {
    seen.ended - seen.began > 1.0
}

pub fn check(story: &Story) -> Checked {
    assert_eq!(story.dead_letters, 0);
    let mut firsts: BTreeMap<(&str, &str), &Seen> = BTreeMap::new();
    story.seen.iter().for_each(|seen| _ = firsts.entry((&seen.url, &seen.event_id)).or_insert(seen));
    for (url, owed) in &story.owed {
        assert_eq!(
            firsts.keys().filter(|(at, _)| at == url).count(),
            *owed,
            "{url} did not get all its events"
        );
    }
    let (fresh, mut checked) = (only_just_slow(story), Checked { all: 0, without_excuse: 0 });
    for first in
        firsts.into_values().filter(|first| class(&first.event) < 2 && !first.event_id.starts_with(RECOVERED))
    {
        let endpoint = &story.endpoints[&first.url];
        let excuses = [
            fanout(story, first),
            own_deliveries(story, first),
            turns(story, first),
            timeouts(&fresh, first),
        ];
        let (due, excused) = (due(story, endpoint, first), excuses.iter().sum::<f64>());
        assert!(
            first.began <= due + excused,
            "late: {first:?} at {endpoint:?}, due {due}, excuses {excuses:?}, {} functions",
            story.functions
        );
        checked.all += 1;
        checked.without_excuse += usize::from(excused < 0.5);
    }
    bulk_kept_moving(story);
    checked
}

/// When its attempt must begin, if it has no excuse.
fn due(story: &Story, endpoint: &Endpoint, first: &Seen) -> f64 {
    let is_revocation = class(&first.event) == 0;
    let if_prompt = first.published + if is_revocation { REVOCATION } else { LIFECYCLE };
    let was_slow =
        story.seen.iter().any(|seen| seen.url == first.url && seen.began < first.began && is_slow(seen));
    match &endpoint.bad_spell {
        _ if !was_slow => if_prompt,
        Some((spell, ..)) if spell.end < first.began => if_prompt.max(spell.end + HEALED),
        _ => first.published + STARVED,
    }
}

/// The fan-out of earlier events of its class or the one above, had one function done each lane's in turn.
fn fanout(story: &Story, first: &Seen) -> f64 {
    let is_ahead = |name: &str| name != RECOVERED && class(name) <= class(&first.event);
    let mut times: Vec<f64> =
        story.published.iter().filter(|(name, _)| is_ahead(name)).map(|(_, at)| *at).collect();
    times.sort_by(f64::total_cmp);
    let each = FANOUT_BATCH / 10.0 / story.functions as f64;
    let earlier = times.into_iter().take_while(|at| *at <= first.published + 0.1);
    (earlier.fold(0.0, |free: f64, at| free.max(at) + each) - first.published).max(0.0)
}

fn while_waiting<'a>(story: &'a Story, first: &'a Seen) -> impl Iterator<Item = &'a Seen> {
    let is_ahead =
        |seen: &&Seen| class(&seen.event) <= class(&first.event) && seen.event_id != first.event_id;
    story.seen.iter().filter(|seen| seen.ended > first.published && seen.began < first.began).filter(is_ahead)
}

/// Its own workspace's deliveries, had one function made them ten at a time.
fn own_deliveries(story: &Story, first: &Seen) -> f64 {
    let workspace = story.endpoints[&first.url].workspace;
    let own = while_waiting(story, first).filter(|seen| story.endpoints[&seen.url].workspace == workspace);
    let mut holds: Vec<f64> = own.map(|seen| seen.ended - seen.began + FANOUT_BATCH).collect();
    holds.sort_by(|a, b| b.total_cmp(a));
    holds.iter().step_by(10).sum()
}

/// Its turn under a rate limit: behind what is as urgent or more, and the three turns that others may have booked.
fn turns(story: &Story, first: &Seen) -> f64 {
    let Some(rate) = story.endpoints[&first.url].rate_limit else { return 0.0 };
    let ahead = while_waiting(story, first).filter(|seen| seen.url == first.url).count();
    (ahead + 3) as f64 * 1.12 / f64::from(rate) + 1.0
}

/// The attempts that began before their endpoint could be known to be slow.
fn only_just_slow(story: &Story) -> Vec<&Seen> {
    let mut turned: BTreeMap<&str, f64> = BTreeMap::new();
    let mut slow: Vec<&Seen> = story.seen.iter().filter(|seen| is_slow(seen)).collect();
    slow.sort_by(|a, b| a.began.total_cmp(&b.began));
    slow.retain(|seen| seen.began < *turned.entry(&seen.url).or_insert(seen.began) + TIME_TO_MARK);
    slow
}

/// The time for which such attempts of its class were running: one timeout for each endpoint at most.
fn timeouts(only_just_slow: &[&Seen], first: &Seen) -> f64 {
    let of_its_class = only_just_slow.iter().filter(|seen| class(&seen.event) == class(&first.event));
    let (mut total, mut counted_to, mut endpoints) = (0.0, first.published, BTreeSet::new());
    for seen in of_its_class.filter(|seen| seen.ended > first.published && seen.began < first.began) {
        total += (seen.ended.min(first.began) - seen.began.max(counted_to)).max(0.0);
        counted_to = counted_to.max(seen.ended);
        endpoints.insert(&seen.url);
    }
    total.min(endpoints.len() as f64 * (TIMEOUT + TOKEN_SECONDS))
}

/// While any `token.used` waits that no rate limit holds, one is sent every so often.
fn bulk_kept_moving(story: &Story) {
    let bulk: Vec<&Seen> = story.seen.iter().filter(|seen| class(&seen.event) == 2).collect();
    for pair in bulk.windows(2).filter(|pair| story.endpoints[&pair[1].url].rate_limit.is_none()) {
        assert!(pair[1].began - pair[0].began.max(pair[1].published) < STARVED, "starved: {:?}", pair[1]);
    }
}
