//! A batch's records, read, and with the new events among them claimed.

use tooken_shared::batch::Record;
use tooken_shared::message::{AttemptOrder, Message};
use tooken_shared::store::{Claimed, DeliveryRecord};
use tooken_shared::{Fault, Services};

/// A new delivery as claiming it left it. None if its id is another event's: this one is thinned or a repeat.
type AfterClaiming = Result<Option<DeliveryRecord>, Fault>;

pub(crate) struct Job<'a> {
    pub record: &'a Record,
    pub message: Result<Message, Fault>,
    /// Present if the message carries a new event.
    pub claimed: Option<AfterClaiming>,
}

impl<'a> Job<'a> {
    pub(crate) fn of(record: &'a Record) -> Self {
        Self { record, message: Message::decode(&record.body), claimed: None }
    }

    pub(crate) fn order(&self) -> Option<&AttemptOrder> {
        match &self.message {
            Ok(Message::Attempt(order)) => Some(order),
            _ => None,
        }
    }

    /// A test is left out: the API stores it too, and a claim would keep that from showing it at once.
    fn draft(&self, services: &Services) -> Option<DeliveryRecord> {
        let order = self.order()?;
        let inline = order.inline().filter(|inline| !inline.test)?;
        Some(DeliveryRecord::draft(order.draft(inline, services.clock.now()), inline.body.clone()))
    }
}

/// Each job's claim. A new event is not looked up first: its claim finds out if it is a repeat.
pub(crate) async fn claim_all(
    services: &Services,
    jobs: &[Job<'_>],
) -> Result<Vec<(usize, AfterClaiming)>, Fault> {
    let drafts = jobs.iter().enumerate().filter_map(|(position, job)| Some((position, job.draft(services)?)));
    let (positions, mut drafts): (Vec<usize>, Vec<_>) = drafts.unzip();
    let results = services.store.claim_deliveries(&mut drafts).await?;
    let claims = results
        .into_iter()
        .zip(drafts)
        .map(|(result, record)| Ok((result? != Claimed::ForAnotherEvent).then_some(record)));
    Ok(positions.into_iter().zip(claims).collect())
}
