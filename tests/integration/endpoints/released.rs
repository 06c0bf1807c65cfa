//! Programs that were written when `Transport::post` was the method to implement and to call.

#![allow(deprecated, reason = "that is what is tested")]

use async_trait::async_trait;
use tooken_delivery::transport::{Answer, Request, Transport};
use tooken_domain::delivery::AttemptError;

use super::post;
use crate::support::live::transport;
use crate::support::receiver::{Act, Receiver};

struct Wrapper<T>(T);

#[async_trait]
impl<T: Transport> Transport for Wrapper<T> {
    async fn post(&self, request: Request) -> Result<Answer, AttemptError> {
        self.0.post(request).await
    }
}

#[tokio::test]
async fn a_transport_that_implements_and_calls_only_post_still_sends() {
    let receiver = Receiver::always(Act::Status(202)).await;
    assert_eq!(post(&Wrapper(transport("127.0.0.0/8")), &receiver.url).await.unwrap().status, 202);
}
