//! Reading the events queue, which holds producers' events and the service's own work.

use tooken_domain::basics::invalid::Invalid;
use tooken_domain::event::wrappers::{Body, Entry};
use tooken_shared::batch::Record;

use crate::work;
pub use crate::work::Work;

/// Reads one message. An error means that it can never be valid.
pub fn read(record: &Record) -> Result<Work, Invalid> {
    let body = Body::of(&record.body);
    if body.is_ours() {
        return work::read_ours(&record.body);
    }
    body.event(&record.origin_id, record.sent_at).map(Work::Event)
}

/// The entries of a message that [`read`] refuses, if it is a producer's `{"events": […]}`.
#[doc(hidden)]
pub fn entries(record: &Record) -> Option<Result<Vec<Entry>, Invalid>> {
    let body = Some(Body::of(&record.body)).filter(|body| !body.is_ours())?;
    body.entries(&record.origin_id, record.sent_at)
}
