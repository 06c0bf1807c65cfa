"""What a stack does when AWS, a producer or the clock lets it down."""

import json

import pytest
from deployment import LANES
from waiting import from_now, wait_for
from workspace import Workspace


@pytest.fixture
def stack(spare_stack):
    """Messages come back after a second instead of three minutes, and the dead-letter queues start empty."""
    for queue in LANES:
        spare_stack.set_visibility(queue, 1)
    yield spare_stack
    for queue in LANES:
        spare_stack.set_visibility(queue, 180)
    for output, url in spare_stack.outputs.items():
        if output.endswith("QueueUrl"):
            spare_stack.emulator.client("sqs").purge_queue(QueueUrl=url)


@pytest.fixture
def workspace(stack):
    return Workspace(stack)


def test_a_malformed_event_is_a_dead_letter_with_its_reason_and_holds_up_no_other(stack, workspace, endpoint):
    workspace.subscribe(endpoint)
    stack.set_visibility("EventsQueueUrl", 180)
    malformed = json.dumps(workspace.event() | {"timestamp": "2026-03-09T08:15:00"})
    entries = [{"Id": "bad", "MessageBody": malformed}, {"Id": "good", "MessageBody": json.dumps(workspace.event())}]

    stack.emulator.client("sqs").send_message_batch(QueueUrl=stack.outputs["EventsQueueUrl"], Entries=entries)

    endpoint.received()
    (message,) = wait_for(lambda: stack.messages("EventsDeadLetterQueueUrl"), "the dead letter")
    reason = message["MessageAttributes"]["Reason"]["StringValue"]
    assert message["Body"] == malformed
    assert "zone" in reason
    (listed,) = stack.dead_letters()
    assert (listed["queue"], listed["reason"], listed["body"]) == ("events", reason, malformed)

    stack.cli("dlq", "redrive")

    assert [letter["id"] for letter in stack.dead_letters()] == [listed["id"]]


def test_an_unreadable_delivery_message_is_a_dead_letter_with_its_reason(stack):
    stack.set_visibility("DeliveriesQueueUrl", 180)

    stack.send("not a delivery", "DeliveriesQueueUrl")

    (message,) = wait_for(lambda: stack.messages("DeliveriesDeadLetterQueueUrl"), "the dead letter")
    assert message["Body"] == "not a delivery"
    assert message["MessageAttributes"]["Reason"]["StringValue"]


@pytest.mark.parametrize(("function", "queue"), [("fanout", "events"), ("delivery", "deliveries")])
def test_a_message_dead_lettered_by_a_fault_is_listed_redriven_and_delivered(
    stack, workspace, endpoint, function, queue
):
    webhook = workspace.subscribe(endpoint)

    with stack.fault(function, "dynamodb:*"):
        workspace.produce()
        wait_for(lambda: stack.messages(f"{queue.title()}DeadLetterQueueUrl"), "the dead letter")

    (listed,) = stack.dead_letters()
    assert listed["queue"] == queue
    assert listed["reason"]
    assert workspace.id in listed["body"]
    assert endpoint.requests == []
    for lane in LANES:
        stack.set_visibility(lane, 180)

    stack.cli("dlq", "redrive", "--id", listed["id"])

    assert endpoint.received()[0].is_signed_with(webhook["secret"])
    assert stack.dead_letters() == []


@pytest.mark.parametrize(("function", "queue"), [("fanout", "Events"), ("delivery", "Deliveries")])
def test_a_bulk_queue_s_dead_letter_is_redriven_to_that_queue(stack, workspace, endpoint, function, queue):
    workspace.subscribe(endpoint, ["token.used"])
    with stack.fault(function, "dynamodb:*"):
        workspace.flood("token.used", 1)
        wait_for(lambda: stack.messages(f"{queue}DeadLetterQueueUrl"), "the dead letter")
    stack.set_visibility(f"Bulk{queue}QueueUrl", 180)

    with stack.paused(f"Bulk{queue}QueueUrl"):
        stack.cli("dlq", "redrive", "--queue", queue.lower())
        assert stack.count(f"Bulk{queue}QueueUrl") == 1

    endpoint.first("token.used")


def test_a_listing_outlasts_an_empty_poll(stack):
    late = stack.send("late", "EventsDeadLetterQueueUrl", DelaySeconds=4)

    assert [letter["id"] for letter in stack.dead_letters()] == [late]


def test_a_listing_fails_only_if_its_limit_cuts_it_short(stack):
    stack.send_all([f"letter {number}" for number in range(25)], "EventsDeadLetterQueueUrl")

    short, whole = (stack.try_cli("dlq", "list", "--json", "--queue", "events", "--limit", n) for n in ("12", "25"))

    assert (short.returncode, len(short.stdout.splitlines())) == (1, 12)
    assert "incomplete: SQS counts 13 more" in short.stderr
    assert (whole.returncode, len(whole.stdout.splitlines())) == (0, 25)


@pytest.mark.parametrize("action", ["list", "redrive"])
def test_a_letter_that_another_reader_holds_makes_the_command_fail(stack, action):
    stack.send("held", "EventsDeadLetterQueueUrl")
    url = stack.outputs["EventsDeadLetterQueueUrl"]
    assert stack.emulator.client("sqs").receive_message(QueueUrl=url, VisibilityTimeout=600)["Messages"]

    result = stack.try_cli("dlq", action, "--queue", "events")

    assert result.returncode == 1
    assert "incomplete: SQS counts 1 more" in result.stderr


def test_discarding_deletes_the_named_letters_and_prints_them(stack):
    kept, unwanted = (stack.send(body, "DeliveriesDeadLetterQueueUrl") for body in ("kept", "unwanted"))

    result = stack.try_cli("dlq", "discard", "--id", unwanted, "--id", "no-such-letter")

    assert json.loads(result.stdout)["body"] == "unwanted"
    assert result.returncode == 1
    assert "not discarded: no-such-letter" in result.stderr
    assert [letter["id"] for letter in stack.dead_letters()] == [kept]
    assert stack.try_cli("dlq", "discard").returncode == 2
    stack.cli("dlq", "discard", "--id", kept)
    assert stack.count("DeliveriesDeadLetterQueueUrl") == 0


def test_a_scheduler_dead_letter_is_redriven_to_the_queue_it_was_meant_for(stack, workspace, endpoint):
    """MiniStack's schedules never fail, so a real message is wrapped here the way Scheduler's guide shows."""
    workspace.subscribe(endpoint)
    stack.set_visibility("RevocationDeliveriesQueueUrl", 180)
    with stack.fault("delivery", "dynamodb:*"):
        handed_back = stack.metric("delivery", "RecordsHandedBack")
        workspace.produce()
        wait_for(lambda: stack.metric("delivery", "RecordsHandedBack") > handed_back, "the delivery to be held up")
    message, *_ = stack.messages("RevocationDeliveriesQueueUrl")
    stack.emulator.client("sqs").purge_queue(QueueUrl=stack.outputs["RevocationDeliveriesQueueUrl"])
    attributes = {
        "ERROR_CODE": "AccessDenied",
        "ERROR_MESSAGE": "Access to the resource is denied.",
        "TARGET_ARN": "arn:aws:scheduler:::aws-sdk:sqs:sendMessage",
    }
    stack.send(
        json.dumps({"MessageBody": message["Body"], "QueueUrl": stack.outputs["RevocationDeliveriesQueueUrl"]}),
        "SchedulerDeadLetterQueueUrl",
        MessageAttributes={name: {"DataType": "String", "StringValue": text} for name, text in attributes.items()},
    )

    (listed,) = stack.dead_letters()
    stack.cli("dlq", "redrive", "--queue", "scheduler")

    assert listed["queue"] == "scheduler"
    assert attributes["ERROR_MESSAGE"] in listed["reason"]
    assert endpoint.received()[0].envelope["data"] == workspace.event()["data"]
    assert stack.dead_letters() == []


def test_a_token_expires_by_sqs_delay_while_scheduler_fails(stack, workspace, endpoint):
    workspace.subscribe(endpoint, ["token.expired"])
    stack.set_visibility("EventsQueueUrl", 180)

    with stack.fault("fanout", "scheduler:CreateSchedule"):
        workspace.produce("token.created", expires_at=from_now(seconds=15))
        wait_for(lambda: stack.metric("fanout", "SchedulerFallbacks"), "the fallback")

    assert endpoint.received()[0].envelope["event"] == "token.expired"


@pytest.mark.parametrize("action", ["sqs:*", "dynamodb:*"])
def test_the_api_answers_503_while_aws_fails(stack, action):
    workspace = Workspace(stack)

    with stack.fault("api", action):
        refused = workspace.call("POST", "/v1/events", workspace.event(), expect=503)

    assert refused["error"] == "unavailable"
    workspace.call("POST", "/v1/events", workspace.event(), expect=202)


def test_a_function_near_its_deadline_hands_back_only_the_unfinished_records(stack, workspace, new_endpoint):
    hanging, healthy = new_endpoint(), new_endpoint()
    hanging.answering.clear()
    slow, quick = workspace.subscribe(hanging), workspace.subscribe(healthy)
    stack.set_visibility("EventsQueueUrl", 180)
    stack.set_visibility("RevocationDeliveriesQueueUrl", 35)
    handed_back = stack.metric("delivery", "RecordsHandedBack")
    configure = stack.emulator.client("lambda").update_function_configuration

    configure(FunctionName=f"{stack.name}-delivery", Timeout=6)
    try:
        workspace.produce()
        # A function that had timed out would have printed no metrics.
        wait_for(lambda: stack.metric("delivery", "RecordsHandedBack") > handed_back, "a record to be handed back")
        wait_for(
            lambda: len(stack.messages("RevocationDeliveriesQueueUrl")) == 1, "the finished record to be acknowledged"
        )
        assert slow["id"] in stack.messages("RevocationDeliveriesQueueUrl")[0]["Body"]
    finally:
        hanging.answering.set()
        configure(FunctionName=f"{stack.name}-delivery", Timeout=30)

    workspace.deliveries(slow, "succeeded")
    workspace.deliveries(quick, "succeeded")
    assert len(healthy.requests) == 1
