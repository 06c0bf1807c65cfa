//! The SQS and Scheduler clients, against a loopback server that answers as AWS documents.

use aws_credential_types::Credentials;
use serde_json::{Value, json};
use tooken_domain::delivery::lane::QueueName;
use tooken_shared::aws::{AwsQueues, QueueAddresses, http_client, sdk_config};
use tooken_shared::message::Message;
use tooken_shared::queue::{Outgoing, Queues};

use crate::support::receiver::{Act, Receiver};
use crate::world::at;

fn queues(aws: &Receiver) -> AwsQueues {
    let credentials = Credentials::new("test", "test", None, None, "test");
    let config = sdk_config(http_client().unwrap(), "us-east-1".into(), credentials, Some(aws.url.clone()));
    let addresses = QueueAddresses {
        deliveries_url: format!("{}/deliveries", aws.url),
        deliveries_arn: "arn:deliveries".into(),
        schedule_group: "group".into(),
        scheduler_role_arn: "arn:role".into(),
        scheduler_dead_arn: "arn:dead".into(),
        ..QueueAddresses::default()
    };
    AwsQueues::new(&config, addresses)
}

fn retry() -> Message {
    let body = json!({"format": 1, "kind": "attempt", "workspace": "ws", "webhook": "wh_1", "delivery": "dlv_1", "number": 6});
    Message::decode(&body.to_string()).unwrap()
}

fn error(status: u16, name: &str) -> Act {
    Act::Raw(
        format!("HTTP/1.1 {status} X\r\nx-amzn-errortype: {name}\r\nContent-Length: 2\r\n\r\n{{}}").into(),
    )
}

#[tokio::test]
async fn only_the_entries_that_sqs_lists_as_sent_count_as_sent() {
    let answer = json!({
        "Successful": [{"Id": "2", "MessageId": "m", "MD5OfMessageBody": ""}],
        "Failed": [{"Id": "0", "SenderFault": false, "Code": "InternalError"}],
    });
    let aws = Receiver::always(Act::Body(200, answer.to_string().into())).await;
    let results =
        queues(&aws).send_batch(QueueName::Deliveries, vec![Outgoing::new(&retry(), 120); 3]).await.unwrap();
    assert_eq!(results.iter().map(Result::is_ok).collect::<Vec<_>>(), [false, false, true]);
    let request: Value = serde_json::from_slice(&aws.seen()[0].body).unwrap();
    let entry =
        json!({"Id": "0", "MessageBody": retry().encode(), "DelaySeconds": 120, "MessageGroupId": "wh_1"});
    assert_eq!(request["Entries"][0], entry);
}

#[tokio::test]
async fn a_schedule_deletes_itself_and_one_that_is_there_or_gone_counts_as_done() {
    let aws = Receiver::scripted(|seen| match seen.path().split('?').next().unwrap() {
        "/schedules/taken" => error(409, "ConflictException"),
        "/schedules/gone" => error(404, "ResourceNotFoundException"),
        _ => error(402, "ServiceQuotaExceededException"),
    });
    let aws = aws.await;
    let queues = queues(&aws);
    queues.schedule("taken", at(600), &retry()).await.unwrap();
    queues.unschedule("gone").await.unwrap();
    // A missing group is also ResourceNotFound, and must not pass for a schedule made.
    assert!(queues.schedule("gone", at(600), &retry()).await.is_err());
    assert!(
        queues
            .schedule("other", at(600), &retry())
            .await
            .unwrap_err()
            .to_string()
            .contains("ServiceQuotaExceeded")
    );

    let mut request: Value = serde_json::from_slice(&aws.seen()[0].body).unwrap();
    assert!(!request["ClientToken"].take().as_str().unwrap().contains('.'));
    let target = json!({"Arn": "arn:deliveries", "RoleArn": "arn:role", "DeadLetterConfig": {"Arn": "arn:dead"}, "Input": retry().encode()});
    let expected = json!({
        "GroupName": "group", "ScheduleExpression": "at(2027-01-15T08:10:00)", "FlexibleTimeWindow": {"Mode": "OFF"},
        "ActionAfterCompletion": "DELETE", "Target": target, "ClientToken": null,
    });
    assert_eq!(request, expected);
}

#[tokio::test]
async fn a_burst_of_calls_shares_a_few_connections() {
    let aws = Receiver::always(Act::After(std::time::Duration::from_millis(20), 200)).await;
    let queues = queues(&aws);
    let send = |_| queues.send_batch(QueueName::Deliveries, vec![Outgoing::new(&retry(), 0)]);
    futures::future::try_join_all((0..100).map(send)).await.unwrap();
    // A call may open one more while the connection of the call before it is on its way back to the pool.
    let connections = aws.seen().iter().filter(|seen| seen.reuse == 0).count();
    assert!(connections <= 40, "{connections} connections");
}
