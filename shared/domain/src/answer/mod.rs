//! Reading what endpoints and token servers answer. None of it is trusted.

pub mod aws;
pub mod chat;
pub mod chunks;
pub mod fuzz;
pub mod grant;
pub mod head;
pub mod hidden;
pub mod text;

/// How much of an answer's text the log keeps.
pub const MAX_KEPT_BYTES: usize = 4096;
