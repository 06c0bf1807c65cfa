//! The product's rules. Nothing here does I/O or reads a clock.
//!
//! Each module is a subject, and uses only those before it: `basics`, `event`, `expiry`, `webhook`, `delivery`,
//! `answer`, `workspace`.

#[doc(hidden)]
pub mod answer;
pub mod basics;
pub mod delivery;
pub mod event;
pub mod expiry;
mod legacy;
#[cfg(test)]
mod testing;
pub mod webhook;
pub mod workspace;
