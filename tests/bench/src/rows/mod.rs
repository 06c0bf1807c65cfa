//! The sections of the table.

pub mod against;
pub mod bill;
pub mod calls;
pub mod cpu;
pub mod dev;
pub mod history;
pub mod polling;
mod prices;
mod reads;
pub mod scale;
pub mod size;
pub mod start;
pub mod waits;
pub mod writers;
