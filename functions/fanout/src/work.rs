//! What fan-out is asked to do, and reading the service's own messages that ask it.

use tooken_domain::basics::ids::{EventId, WorkspaceId};
use tooken_domain::basics::invalid::{Flaw, Invalid};
use tooken_domain::delivery::lane::QueueName;
use tooken_domain::event::catalog::is_lifecycle;
use tooken_domain::event::{Event, check_name};
use tooken_domain::expiry::watch::SCHEDULE_PREFIX;
use tooken_shared::message::{EraseStep, Import, Message, Pack, Review, Timer, Unschedule};

/// What a message on the events queue asks for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Work {
    /// Fan this out.
    Event(Event),
    /// Fire an expiry event.
    Timer(Timer),
    /// Delete an expiry schedule.
    Unschedule(Unschedule),
    /// Watch a token that no event has told of.
    Import(Import),
    /// Erase part of a deleted workspace.
    Erase(EraseStep),
    /// Bring a workspace's settings to some of its tokens.
    Review(Review),
    /// Fan these out.
    Pack(Pack),
}

impl Work {
    /// The event, if it is one.
    pub fn event(&self) -> Option<&Event> {
        match self {
            Self::Event(event) => Some(event),
            _ => None,
        }
    }

    pub(crate) fn events_mut(&mut self) -> &mut [Event] {
        match self {
            Self::Event(event) => std::slice::from_mut(event),
            Self::Pack(pack) => &mut pack.events,
            _ => &mut [],
        }
    }

    /// The queue that it belongs on.
    pub fn queue(&self) -> QueueName {
        Message::from(self.clone()).queue()
    }

    /// Whose work it is.
    pub fn workspace(&self) -> &WorkspaceId {
        match self {
            Self::Event(Event { workspace, .. })
            | Self::Timer(Timer { workspace, .. })
            | Self::Import(Import { workspace, .. })
            | Self::Erase(EraseStep { workspace, .. })
            | Self::Review(Review { workspace, .. })
            | Self::Pack(Pack { workspace, .. })
            | Self::Unschedule(Unschedule { workspace, .. }) => workspace,
        }
    }
}

impl From<Work> for Message {
    fn from(work: Work) -> Self {
        match work {
            Work::Event(event) => Self::Event(event),
            Work::Timer(timer) => Self::Timer(timer),
            Work::Unschedule(order) => Self::Unschedule(order),
            Work::Import(import) => Self::Import(import),
            Work::Erase(step) => Self::Erase(step),
            Work::Review(review) => Self::Review(review),
            Work::Pack(pack) => Self::Pack(pack),
        }
    }
}

pub(crate) fn read_ours(body: &str) -> Result<Work, Invalid> {
    match Message::decode(body) {
        Ok(Message::Event(event)) => check(&event).map(|()| Work::Event(event)),
        Ok(Message::Pack(pack))
            if pack
                .events
                .iter()
                .all(|event| event.workspace == pack.workspace && !is_lifecycle(&event.name)) =>
        {
            pack.events.iter().try_for_each(check).map(|()| Work::Pack(pack))
        }
        Ok(Message::Timer(timer)) => Ok(Work::Timer(timer)),
        Ok(Message::Import(import)) => Ok(Work::Import(import)),
        Ok(Message::Erase(step)) => Ok(Work::Erase(step)),
        Ok(Message::Review(review)) => Ok(Work::Review(review)),
        Ok(Message::Unschedule(order)) if order.name.starts_with(SCHEDULE_PREFIX) => {
            Ok(Work::Unschedule(order))
        }
        Ok(_) => Err(Invalid::whole(Flaw::Malformed, "this message does not belong on the events queue")),
        Err(fault) => Err(Invalid::whole(Flaw::Malformed, fault.to_string())),
    }
}

/// Producers can write to this queue too, and these three end up in headers and keys.
fn check(event: &Event) -> Result<(), Invalid> {
    WorkspaceId::parse(event.workspace.as_str())?;
    EventId::parse("id", event.id.as_str())?;
    check_name("name", &event.name)
}
