//! A webhook's delivery log: eight partitions, each in order of creation.

pub(super) mod cursor;
mod merge;
mod page;
mod query;
mod sample;
mod settle;

pub use self::cursor::Cursor;
pub use self::merge::IndexEntry;
pub use self::page::LogPage;
pub(super) use self::query::Shelf;
pub use self::query::{LogQuery, Outcome};
