//! The one seeded source of every fault.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;
use parking_lot::Mutex;
use tooken_shared::clock::Clock;

use super::process::Process;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mishap {
    Crash,
    Stall,
    Throttle,
    /// The call takes effect and its answer is lost.
    LostAnswer,
    /// The call times out and takes effect some seconds later.
    LateWrite,
    /// Some entries of a batch fail.
    PartialBatch,
    Duplicate,
    LateMessage,
    /// The handler finishes, and its messages come again anyway.
    LostAcknowledgement,
    IndexLag,
    /// A query sees only part of the rows that have just been written.
    TornRead,
    SchedulerDown,
    ScheduleLate,
    ScheduleTwice,
}

impl Mishap {
    pub const ALL: [Self; 14] = [
        Self::Crash,
        Self::Stall,
        Self::Throttle,
        Self::LostAnswer,
        Self::LateWrite,
        Self::PartialBatch,
        Self::Duplicate,
        Self::LateMessage,
        Self::LostAcknowledgement,
        Self::IndexLag,
        Self::TornRead,
        Self::SchedulerDown,
        Self::ScheduleLate,
        Self::ScheduleTwice,
    ];
}

#[derive(Default)]
struct State {
    chances: BTreeMap<Mishap, f64>,
    struck: BTreeMap<Mishap, usize>,
    latency_ms: u64,
}

pub struct Chaos {
    clock: Arc<dyn Clock>,
    random: Mutex<fastrand::Rng>,
    state: Mutex<State>,
}

impl Chaos {
    pub fn new(clock: Arc<dyn Clock>) -> Self {
        Self { clock, random: Mutex::new(fastrand::Rng::with_seed(0)), state: Mutex::default() }
    }

    pub fn now(&self) -> Timestamp {
        self.clock.now()
    }

    pub fn seed(&self, seed: u64) {
        self.random.lock().seed(seed);
        // The SDK draws its retry jitter from this thread's generator.
        fastrand::seed(seed);
    }

    pub fn set(&self, mishap: Mishap, chance: f64) {
        self.state.lock().chances.insert(mishap, chance);
    }

    /// Has each call take up to this long, so that concurrent workers interleave.
    pub fn set_latency(&self, most_ms: u64) {
        self.state.lock().latency_ms = most_ms;
    }

    pub fn calm(&self) {
        self.state.lock().chances.clear();
    }

    pub fn struck(&self) -> BTreeMap<Mishap, usize> {
        self.state.lock().struck.clone()
    }

    pub fn pick(&self, range: Range<u64>) -> u64 {
        self.random.lock().u64(range)
    }

    pub fn strikes(&self, mishap: Mishap) -> bool {
        let mut state = self.state.lock();
        let strikes = state.chances.get(&mishap).is_some_and(|chance| self.random.lock().f64() < *chance);
        if strikes {
            *state.struck.entry(mishap).or_default() += 1;
        }
        strikes
    }

    /// One side of an AWS call or a send: time passes, and the process may die or stall.
    pub async fn boundary(&self) {
        let latency_ms = self.state.lock().latency_ms;
        if latency_ms > 0 {
            tokio::time::sleep(Duration::from_millis(self.pick(1..latency_ms + 1))).await;
        }
        let Some(process) = Process::current() else { return };
        if self.strikes(Mishap::Crash) {
            process.kill(self.now()).await;
        } else if self.strikes(Mishap::Stall) {
            process.freeze(self.now(), Duration::from_secs(self.pick(15..400))).await;
        }
    }
}
