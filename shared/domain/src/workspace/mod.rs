//! What a customer has: keys, webhooks and a history of events.

pub mod history;
pub mod key;
pub mod roster;
