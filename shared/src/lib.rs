//! What the three functions share: the DynamoDB store, queues and settings.

pub mod aws;
#[doc(hidden)]
pub mod backlog;
pub mod batch;
pub mod clock;
pub mod erasure;
pub mod fault;
#[doc(hidden)]
pub mod gather;
pub mod keyring;
pub mod lambda;
mod legacy;
pub mod logging;
pub mod message;
pub mod metrics;
pub mod queue;
pub mod recovery;
pub mod services;
pub mod settings;
pub mod stats;
pub mod store;
pub mod tls;

pub use fault::Fault;
#[allow(deprecated, reason = "this is where released programs find it")]
pub use legacy::domain;
pub use services::Services;
