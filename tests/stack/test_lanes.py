"""What may wait is never in front of a revocation. These tests read the order of arrival, not the clock."""

import json

import pytest
from deployment import FANOUT_LANES, LANES
from waiting import wait_for
from workspace import Workspace

BACKLOG = 200
# Four functions of ten requests. In one queue, a revocation would have gone out with the backlog's last round.
ROUND = 40


@pytest.fixture(autouse=True)
def leave_no_backlog(stack, new_endpoint):
    """Asks for the endpoints so that they outlive it."""
    yield
    stack.drain(*LANES)


def test_a_revocation_overtakes_token_used_to_the_same_webhook(stack, workspace, endpoint):
    workspace.subscribe(endpoint, ["token.used", "token.revoked"])
    endpoint.delay_seconds = 5
    workspace.flood("token.used", BACKLOG)
    stack.drain("BulkEventsQueueUrl")

    workspace.produce()

    revocation = endpoint.first("token.revoked")
    endpoint.delay_seconds = 0
    assert len(endpoint.event_ids(before=revocation.arrived_at)) < BACKLOG - ROUND
    endpoint.received(BACKLOG + 1)
    assert len(endpoint.event_ids()) == BACKLOG + 1


@pytest.mark.parametrize("kind", ["token.used", "token.rotated", "token.revoked"])
def test_a_revocation_overtakes_a_neighbour_s_flood_to_a_hanging_endpoint(stack, workspace, new_endpoint, kind):
    neighbour, hanging, healthy = Workspace(stack), new_endpoint(), new_endpoint()
    hanging.answering.clear()
    neighbour.subscribe(hanging, [kind])
    workspace.subscribe(healthy)
    neighbour.flood(kind, BACKLOG)
    stack.drain(*FANOUT_LANES)

    workspace.produce()

    revocation = healthy.first("token.revoked")
    hanging.answering.set()
    assert len(hanging.event_ids(before=revocation.arrived_at)) < BACKLOG - ROUND
    wait_for(lambda: len(hanging.event_ids()) == BACKLOG, "the neighbour's whole flood")


def by_api(kind, workspace, **_):
    workspace.call("POST", "/v1/events", workspace.event(kind), expect=202)


def by_sns(kind, workspace, topics):
    sns = workspace.stack.emulator.client("sns")
    sns.publish(TopicArn=topics[kind], Message=json.dumps(workspace.event(kind)))


def by_eventbridge(kind, workspace, **_):
    entry = {"Source": "tooken.tokens", "DetailType": kind, "Detail": json.dumps(workspace.event(kind))}
    workspace.stack.emulator.client("events").put_events(Entries=[entry])


@pytest.mark.parametrize("publish", [by_api, by_sns, by_eventbridge])
def test_each_feed_sends_each_type_to_its_own_queue(
    stack, topic, bulk_topic, revocations_topic, workspace, endpoint, publish
):
    topics = {"token.rotated": topic, "token.used": bulk_topic, "token.revoked": revocations_topic}
    workspace.subscribe(endpoint, list(topics))

    with stack.paused(*FANOUT_LANES):
        for kind in topics:
            publish(kind, workspace, topics=topics)
        for kind, queue in zip(topics, FANOUT_LANES, strict=True):
            (message,) = wait_for(lambda queue=queue: stack.messages(queue), kind)
            assert kind in message["Body"]

    assert {request.envelope["event"] for request in endpoint.received(3)} == set(topics)


def test_the_eventbridge_rules_match_each_event_once_and_a_packed_message_by_what_it_holds(stack, emulator):
    others = [
        {"event": "token.used.up"},
        {"event": 7},
        {"event": None},
        {"type": "x"},
        {},
        {"event": "a.b", "type": "token.used"},
    ]
    used = [{"event": "token.used"}, {"type": "token.used"}, {"event": "token.used", "type": "token.revoked"}]
    revoked = [{"event": "token.revoked"}, {"type": "token.revoked"}]
    for kind in (others, used, revoked):
        kind.append({"events": [kind[0], {"type": kind[0]["event"]}]})
    others.append({"events": [7]})
    mixed = {"events": [used[0], revoked[0]]}
    details = [*others, *used, *revoked, mixed]
    entries = [{"Source": "tooken.tokens", "DetailType": "any", "Detail": json.dumps(it)} for it in details]

    with stack.paused(*FANOUT_LANES):
        for entry in entries:
            emulator.client("events").put_events(Entries=[entry])
        queued = [[json.loads(message["Body"])["detail"] for message in stack.messages(it)] for it in FANOUT_LANES]
        for queue in FANOUT_LANES:
            emulator.client("sqs").purge_queue(QueueUrl=stack.outputs[queue])

    assert queued == [others, [*used, mixed], [*revoked, mixed]]


def test_a_backlog_that_lost_its_message_is_delivered_after_a_restore(stack, workspace, endpoint):
    workspace.subscribe(endpoint, ["token.rotated"])
    with stack.paused("DeliveriesQueueUrl"):
        workspace.flood("token.rotated", 60)
        stack.drain(*FANOUT_LANES)
        emulator_sqs = stack.emulator.client("sqs")
        emulator_sqs.purge_queue(QueueUrl=stack.outputs["DeliveriesQueueUrl"])
    waiting = [item for item in stack.items() if "order" in item and item["workspace"]["S"] == workspace.id]

    stack.cli("restore")

    assert waiting
    endpoint.received(len(waiting))
