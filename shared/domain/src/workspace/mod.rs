//! What a customer has: keys, webhooks, settings and a history of events.

pub mod history;
#[doc(hidden)]
pub mod host;
pub mod key;
#[doc(hidden)]
pub mod repeat;
pub mod roster;
#[doc(hidden)]
pub mod settings;
