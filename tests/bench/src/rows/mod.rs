//! The sections of the table.

pub mod against;
pub mod batches;
pub mod bill;
pub mod calls;
pub mod cpu;
pub mod dev;
pub mod erasure;
pub mod history;
pub mod last_use;
pub mod polling;
mod prices;
mod reads;
pub mod scale;
pub mod size;
pub mod start;
pub mod tokens;
pub mod waits;
pub mod writers;
