//! A webhook's `rate_limit`, held across all workers by counters in the table.
//!
//! The *gate* spaces out the sends themselves, and is waited for in the function, so only briefly. A *line* gives
//! everything else a time to come back to the gate, so a backlog of hours waits on the queue, once. Urgent work has
//! a line of its own, and bulk work can't book the gate far ahead, so an urgent event finds next to nothing before it.

use std::time::Duration;

use jiff::Timestamp;
use tooken_domain::basics::time::{plus, until};
use tooken_shared::message::{AttemptOrder, Urgency};
use tooken_shared::store::TurnCounter;
use tooken_shared::{Fault, Services};

/// The longest wait at the gate. It absorbs SQS delays being whole seconds, and arriving a little late.
const GATE_PATIENCE_SECONDS: u32 = 5;

/// How one kind of work gets its turns.
struct TurnPolicy {
    line: &'static str,
    /// The spacing of its line, in percent of the gate's.
    stretch: i64,
    /// How far ahead it may book the gate.
    reach: Duration,
    /// How often it asks the gate, `reach` apart, before it lines up again.
    tries: u32,
}

/// Its line is a tenth slower than the gate, so that no flood of it starves the bulk.
const URGENT: TurnPolicy = TurnPolicy {
    line: "urgent-line",
    stretch: 111,
    reach: Duration::from_secs(GATE_PATIENCE_SECONDS as u64),
    tries: 1,
};
const BULK: TurnPolicy =
    TurnPolicy { line: "line", stretch: 100, reach: Duration::from_millis(750), tries: 5 };

pub(crate) enum Turn {
    Now,
    /// Now, but time has passed and the webhook may have changed.
    AfterWaiting,
    /// Come back then.
    At(Timestamp),
}

pub(crate) async fn wait_for_turn(
    services: &Services,
    order: &AttemptOrder,
    rate: u32,
) -> Result<Turn, Fault> {
    let Services { store, clock, .. } = services;
    let policy = if order.urgency == Urgency::Bulk { BULK } else { URGENT };
    let gate = TurnCounter { name: "gate", webhook: &order.webhook, rate };
    let join_line = || async {
        let line = TurnCounter { name: policy.line, ..gate }.stretched(policy.stretch);
        store.take_turn(line, clock.now(), Timestamp::MAX).await?.ok_or(Fault::Contended)
    };
    if order.turn.is_none() {
        if store.take_turn_if_idle(gate, clock.now()).await? {
            return Ok(Turn::Now);
        }
        let turn = join_line().await?;
        if turn > plus(clock.now(), 1) {
            return Ok(Turn::At(turn));
        }
    }
    for asked_before in 0..policy.tries {
        if asked_before > 0 {
            tokio::time::sleep(policy.reach).await;
        }
        let now = clock.now();
        let Some(turn) = store.take_turn(gate, now, now + policy.reach).await? else { continue };
        if asked_before == 0 && turn <= clock.now() {
            return Ok(Turn::Now);
        }
        tokio::time::sleep(until(clock.now(), turn)).await;
        return Ok(Turn::AfterWaiting);
    }
    // Many came back late together, as after an outage, or urgent work took their turns.
    Ok(Turn::At(join_line().await?.max(plus(clock.now(), GATE_PATIENCE_SECONDS))))
}
