//! A token's record, and the events that are raised from it.

pub mod date;
mod dormancy;
#[doc(hidden)]
pub mod listing;
pub mod moment;
pub mod rules;
#[doc(hidden)]
pub mod statement;
#[cfg(test)]
mod stories;
mod timers;
pub mod watch;
