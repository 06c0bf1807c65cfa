//! Raising `token.expiring` and `token.expired`.

pub mod date;
pub mod moment;
pub mod rules;
pub mod watch;
