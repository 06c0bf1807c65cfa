//! Raising each `webhook.*` event in the operator's workspace too.

use tooken_domain::event::Event;
use tooken_domain::event::operator::copy_for;
use tooken_shared::message::Message;
use tooken_shared::{Fault, Services};

use crate::dispatch::Dispatcher;

/// The event's own message answers for the copy, so the operator hears whatever the customer does.
pub(crate) async fn tell(
    services: &Services,
    dispatcher: &Dispatcher<'_>,
    event: &Event,
) -> Result<(), Fault> {
    let operator = services.settings.operator_workspace.as_ref();
    let Some(copy) = operator.and_then(|operator| copy_for(operator, event)) else { return Ok(()) };
    if dispatcher.roster(&event.workspace).await?.erased.covers(event.accepted_at) {
        return Ok(());
    }
    services.outbox.send(&Message::Event(copy), 0).await
}
