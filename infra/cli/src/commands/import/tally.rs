//! What `import` tells of the tokens that it read.

use jiff::Timestamp;
use serde::Serialize;

use crate::output::note;
use crate::token_file::Token;

#[derive(Default, Serialize)]
pub(super) struct Tally {
    pub valid: usize,
    pub invalid: usize,
    without_expiry: usize,
    already_expired: usize,
    pub imported: usize,
    #[serde(skip_serializing_if = "is_zero")]
    revoked: usize,
    #[serde(skip_serializing_if = "is_zero")]
    inactive: usize,
    #[serde(skip)]
    pub imported_as_revoked: usize,
    #[serde(skip)]
    float_ids: usize,
    #[serde(skip)]
    ids_like_floats: usize,
    /// If no token tells of an expiry or a revocation, the dates are probably in another column.
    #[serde(skip)]
    pub tells_something: bool,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

impl Tally {
    pub(super) fn count(&mut self, token: &Token, now: Timestamp) {
        let has_expired = token.expires_at.is_some_and(|at| at <= now);
        self.valid += 1;
        self.revoked += usize::from(token.revoked);
        self.without_expiry += usize::from(!token.revoked && token.expires_at.is_none());
        self.already_expired += usize::from(!token.revoked && has_expired);
        self.inactive += usize::from(token.remarks.is_inactive && !has_expired);
        self.float_ids += usize::from(token.remarks.id_was_float);
        self.ids_like_floats += usize::from(token.remarks.id_is_like_float);
        self.tells_something |= token.revoked || token.remarks.states_expiry;
    }

    pub(super) fn note_remarks(&self) {
        for (count, what) in [
            (self.without_expiry, "Tokens that never expire"),
            (self.already_expired, "Tokens that have expired already"),
            (self.revoked, "Tokens that are revoked, and get no timers"),
            (self.inactive, "Tokens that are inactive, and get timers unless you pass --inactive-as-revoked"),
            (self.float_ids, "Ids written like 42.0, and read as 42"),
            (self.ids_like_floats, "Ids that are text like \"42.0\", and so not the token 42"),
        ] {
            if count > 0 {
                note(&format!("{what}: {count}"));
            }
        }
    }
}
