//! The values that every subject is made of.

pub mod ids;
pub mod invalid;
pub mod json;
pub mod secret;
pub mod time;
