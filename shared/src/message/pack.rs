//! Many `token.used` events in one message.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use tooken_domain::basics::ids::WorkspaceId;
use tooken_domain::event::catalog::is_lifecycle;
use tooken_domain::event::{Event, batch};

use super::Message;

/// Some of one workspace's `token.used` events.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pack {
    /// Their owner.
    pub workspace: WorkspaceId,
    /// At most 100, and 256 KiB together.
    pub events: Vec<Event>,
}

/// The messages for these events, each with the places of those that it holds, `most` at most.
///
/// A lifecycle event gets a message of its own, on its own queue, so that it waits for no `token.used`.
pub fn pack(events: Vec<Event>, most: usize) -> Vec<(Vec<usize>, Message)> {
    let (mut messages, mut uses) = (Vec::new(), BTreeMap::<WorkspaceId, Vec<(usize, Event)>>::new());
    for (place, event) in events.into_iter().enumerate() {
        if is_lifecycle(&event.name) {
            messages.push((vec![place], Message::Event(event)));
        } else {
            uses.entry(event.workspace.clone()).or_default().push((place, event));
        }
    }
    for (workspace, uses) in uses {
        let lengths: Vec<usize> = batch::runs(&uses, most, |(_, event)| event).map(<[_]>::len).collect();
        let mut uses = uses.into_iter();
        for length in lengths {
            let (places, events): (_, Vec<Event>) = uses.by_ref().take(length).unzip();
            let message = match <[Event; 1]>::try_from(events) {
                Ok([event]) => Message::Event(event),
                Err(events) => Message::Pack(Pack { workspace: workspace.clone(), events }),
            };
            messages.push((places, message));
        }
    }
    messages
}
