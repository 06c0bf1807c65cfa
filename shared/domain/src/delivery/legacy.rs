//! What is kept only so that released programs compile. Nothing in this repository uses it.

#![allow(missing_docs, non_upper_case_globals, reason = "these are the released names")]

use super::lane::{QueueName, Urgency};

impl QueueName {
    #[deprecated = "there are more lanes now"]
    pub const OF_FANOUT: [Self; 2] = [Self::Events, Self::BulkEvents];
    #[deprecated = "there are more lanes now"]
    pub const OF_DELIVERY: [Self; 2] = [Self::Deliveries, Self::BulkDeliveries];
}

impl Urgency {
    #[deprecated = "a slow endpoint changes an attempt's route, not its urgency"]
    pub const Diverted: Self = Self::Urgent;
}
