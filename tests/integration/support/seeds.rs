//! Running a simulation's seeds. `TOOKEN_SEEDS` picks them: `7` for one, `0..10000` for a range.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};

use parking_lot::Mutex;

pub fn chosen(default: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("TOOKEN_SEEDS") else { return default };
    let number = |text: &str| text.parse().expect("TOOKEN_SEEDS must look like 7 or 0..10000");
    text.split_once("..")
        .map_or_else(|| number(&text)..number(&text) + 1, |(from, to)| number(from)..number(to))
}

/// Runs a story on a paused clock of its own.
pub fn on_test_clock<T>(story: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap()
        .block_on(story)
}

/// What each seed gave, in no order. They run on every core, until one panics.
pub fn run_all<T: Send>(test: &str, seeds: Range<u64>, run: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let next = AtomicU64::new(seeds.start);
    let (results, failed) = (Mutex::new(Vec::new()), Mutex::new(Vec::new()));
    let work = || {
        let more = |seed: &u64| *seed < seeds.end && failed.lock().is_empty();
        while let Some(seed) = Some(next.fetch_add(1, Ordering::Relaxed)).filter(more) {
            match catch_unwind(AssertUnwindSafe(|| run(seed))) {
                Ok(result) => results.lock().push(result),
                Err(_) => failed.lock().push(seed),
            }
        }
    };
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| (0..threads).for_each(|_| drop(scope.spawn(work))));
    if let Some(seed) = failed.lock().iter().min() {
        panic!("seed {seed} broke a guarantee. Replay it: TOOKEN_SEEDS={seed} cargo test --workspace {test}");
    }
    results.into_inner()
}
