//! A bounded cache of what single webhooks need between attempts.

use std::collections::VecDeque;

use parking_lot::Mutex;

const MAX_ENTRIES: usize = 512;

/// Least recently used first.
pub(crate) struct Recent<T>(Mutex<VecDeque<(String, T)>>);

impl<T> Default for Recent<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Recent<T> {
    pub(crate) fn get_or_make(&self, key: &str, make: impl FnOnce() -> T) -> T {
        let mut entries = self.0.lock();
        let found = entries.iter().rposition(|(found, _)| found == key).and_then(|at| entries.remove(at));
        let (key, value) = found.unwrap_or_else(|| (key.to_owned(), make()));
        if entries.len() == MAX_ENTRIES {
            entries.pop_front();
        }
        entries.push_back((key, value.clone()));
        value
    }
}
