//! The order of service, checked under generated loads that run short of functions.

mod bounds;
mod endpoints;
mod scenario;

use crate::support::seeds;

#[test]
fn no_event_waits_for_what_it_need_not() {
    let seeds = seeds::chosen(0..12);
    let run = |seed| seeds::on_test_clock(async { bounds::check(&scenario::play(seed).await) });
    let checked = seeds::run_all("no_event_waits", seeds.clone(), run);
    let (all, strict) = checked.iter().fold((0, 0), |sum, it| (sum.0 + it.all, sum.1 + it.without_excuse));
    println!("seeds {seeds:?} passed: {all} waits were within their bounds, {strict} of them with no excuse");
    assert!(seeds.count() < 10 || strict > 0, "every wait had an excuse, so the bounds were never tried");
}
