//! One commit for several calls. dynoxide commits each item, which took a fifth of `dev`'s time.

use dynoxide::DynoxideError;
use dynoxide::storage::Storage;
use rusqlite::Connection;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};

use super::dynamo::Call;

/// Has SQLite pass over dynoxide's `BEGIN`, `COMMIT` and `ROLLBACK`. From then on, every call must go through [`run`].
pub(super) fn take_over(storage: &Storage) {
    storage.conn().authorizer(Some(|asked: AuthContext<'_>| match asked.action {
        AuthAction::Transaction { .. } => Authorization::Ignore,
        _ => Authorization::Allow,
    }));
}

/// Carries out the calls in order. One that fails leaves nothing behind, and if the commit fails they all do.
pub(super) fn run(storage: &Storage, calls: Vec<Call>) -> Vec<dynoxide::Result<Vec<u8>>> {
    let (connection, count) = (storage.conn(), calls.len());
    let each = |call: Call| whole(connection, &CALL, || call(storage));
    whole(connection, &GROUP, || Ok(calls.into_iter().map(each).collect())).unwrap_or_else(|error| {
        (0..count).map(|_| Err(DynoxideError::InternalServerError(error.to_string()))).collect()
    })
}

/// The outermost one is a transaction.
struct Savepoint {
    begin: &'static str,
    undo: &'static str,
    end: &'static str,
}

const GROUP: Savepoint = Savepoint { begin: "SAVEPOINT g", undo: "ROLLBACK TO g", end: "RELEASE g" };
const CALL: Savepoint = Savepoint { begin: "SAVEPOINT c", undo: "ROLLBACK TO c", end: "RELEASE c" };

fn whole<T>(
    connection: &Connection,
    savepoint: &Savepoint,
    work: impl FnOnce() -> dynoxide::Result<T>,
) -> dynoxide::Result<T> {
    let execute = |sql| {
        let done = connection.prepare_cached(sql).and_then(|mut statement| statement.execute([]));
        done.map_err(|error| DynoxideError::InternalServerError(error.to_string()))
    };
    execute(savepoint.begin)?;
    work().and_then(|value| execute(savepoint.end).map(|_| value)).inspect_err(|_| {
        // These fail only where SQLite has undone it all itself, as on a full disk.
        execute(savepoint.undo).and_then(|_| execute(savepoint.end)).ok();
    })
}
