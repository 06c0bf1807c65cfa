//! What a format is given.

use std::borrow::Cow;

use crate::basics::ids::EventId;
use crate::event::batch;

/// A delivery's events.
#[derive(Debug, Clone, Copy)]
pub struct Parcel<'a> {
    /// The id of its one event, or of its batch.
    pub event_id: &'a EventId,
    /// As it is stored: one envelope, or a batch.
    pub body: &'a str,
    /// Whether it is a test event.
    pub is_test: bool,
    /// Whether the webhook takes batches, so that one event is a batch of one.
    pub as_batch: bool,
}

impl<'a> Parcel<'a> {
    /// The envelope, or the array of a batch.
    pub(super) fn text(self) -> String {
        if self.as_batch && !batch::is_batch(self.body) {
            return format!("[{}]", batch::item(self.event_id, self.body));
        }
        self.body.to_owned()
    }

    /// Each event with its id, for a service that shows no headers. So a test says that it is one.
    pub fn items(self) -> Vec<Cow<'a, str>> {
        if let Some(items) = batch::items(self.body) {
            return items.into_iter().map(Cow::Borrowed).collect();
        }
        let item = batch::item(self.event_id, self.body);
        vec![if self.is_test { item.replacen('{', r#"{"test":true,"#, 1) } else { item }.into()]
    }
}
