//! The settings that both SQLite files run with.

use rusqlite::Connection;

/// A checkpoint holds up every call while it flushes the disk twice. SQLite's 1,000 pages are some 60 deliveries.
const PAGES_BETWEEN_CHECKPOINTS: u32 = 16_000;
const STATEMENTS_KEPT: usize = 64;

/// A commit is in the operating system's hands, so safe from a kill, without waiting for the disk.
pub(super) fn configure(connection: &Connection) -> rusqlite::Result<()> {
    connection.pragma_update(None, "journal_mode", "WAL")?;
    connection.pragma_update(None, "synchronous", "NORMAL")?;
    connection.pragma_update(None, "temp_store", "MEMORY")?;
    connection.set_prepared_statement_cache_capacity(STATEMENTS_KEPT);
    connection.pragma_update(None, "wal_autocheckpoint", PAGES_BETWEEN_CHECKPOINTS)
}
