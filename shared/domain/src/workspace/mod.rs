//! What a customer has: keys, webhooks, settings and a history of events.

pub mod history;
pub mod key;
pub mod roster;
#[doc(hidden)]
pub mod settings;
