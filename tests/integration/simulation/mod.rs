//! The promise that no accepted event is lost, checked under faults at every boundary.

mod bulk;
mod careless;
mod cast;
mod departure;
mod invariants;
mod owed;
mod poller;
mod scenario;

use std::collections::BTreeMap;

use crate::support::seeds;
use crate::world::chaos::Mishap;

#[derive(Debug, Default, PartialEq)]
struct Summary {
    faults: BTreeMap<Mishap, usize>,
    /// The hard cases that the story brought about.
    cases: Vec<&'static str>,
    /// When each request arrived, and for which attempt.
    trace: Vec<String>,
}

fn run_seed(seed: u64) -> Summary {
    seeds::on_test_clock(async {
        let (world, story) = scenario::play(seed).await;
        invariants::check(&world, &story);
        if let Some(departure) = &story.departure {
            departure.check(&world).await;
        }
        let mut cases = match &story.careless {
            Some(producer) => producer.check(&world).await,
            None => Vec::new(),
        };
        cases.extend(story.bulk.iter().flat_map(|customer| customer.check(&world)));
        let arrivals = world.endpoints.all();
        let trace =
            arrivals.iter().map(|a| format!("{} {} {}", a.at, a.url, a.header("x-tooken-attempt"))).collect();
        Summary { faults: world.chaos.struck(), cases, trace }
    })
}

#[test]
fn no_accepted_event_is_lost() {
    let (seeds, mut total) = (seeds::chosen(0..200), BTreeMap::<Mishap, usize>::new());
    let mut cases: BTreeMap<_, _> =
        careless::CASES.into_iter().chain(bulk::CASES).map(|case| (case, 0)).collect();
    let run = |seed| Summary { trace: Vec::new(), ..run_seed(seed) };
    for Summary { faults, cases: met, .. } in seeds::run_all("no_accepted_event", seeds.clone(), run) {
        met.into_iter().for_each(|case| *cases.entry(case).or_default() += 1);
        faults.into_iter().for_each(|(kind, n)| *total.entry(kind).or_default() += n);
    }
    println!("seeds {seeds:?} passed, with {} faults: {total:?}", total.values().sum::<usize>());
    println!("cases: {cases:?}");
    if seeds.count() >= 100 {
        assert!(cases.values().all(|count| *count > 0), "some case never came about");
        assert_eq!(total.into_keys().collect::<Vec<_>>(), Mishap::ALL, "some kind of fault never struck");
    }
}

#[test]
fn a_seed_replays_exactly() {
    for seed in 0..4 {
        assert_eq!(run_seed(seed), run_seed(seed), "seed {seed}");
    }
    assert_ne!(run_seed(0), run_seed(1));
}
