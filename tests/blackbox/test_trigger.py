"""`trigger`."""

import pytest
from relay import LOSE_THE_ANSWER


def test_each_type_arrives_like_its_sample_however_often_it_is_triggered(sandbox, receiver):
    dev = sandbox.dev(TOOKEN_EXTRA_EVENTS="seat.added")
    dev.api.create_webhook(receiver.url)
    kinds = [kind for kind in dev.api.get("/v1/event-types")["data"] if not kind["name"].startswith("webhook.")]
    assert {"token.expired", "seat.added"} <= {kind["name"] for kind in kinds}

    for kind in kinds * 2:
        [published] = dev.json("trigger", kind["name"])

        envelope = receiver.request_for(published["id"]).envelope
        assert (envelope["event"], envelope["data"]) == (kind["name"], published["data"])
        assert set(envelope["data"]) == set(kind["sample"]["data"])
        assert "warnings" not in published


def test_fields_are_replaced_and_a_lost_answer_makes_no_second_event(sandbox, dev, receiver, webhook):
    relay = sandbox.relay(dev)
    relay.faults = [LOSE_THE_ANSWER]
    data = '{"name": "ci", "expires_at": "soon", "n": 12345678901234567890123}'

    result = dev.command("trigger", "token.created", "--token", "tok 1", "--data", data, "--url", relay.url)

    said, _, event_id = result.stdout.strip().rpartition(" ")
    assert said == "Published token.created for the token tok 1 as"
    assert "warning: " in result.stderr
    arrived = receiver.request_for(event_id).envelope["data"]
    assert arrived.items() >= {"id": "tok 1", "name": "ci", "n": 12345678901234567890123}.items()
    assert [entry["id"] for entry in dev.api.history(1)] == [event_id]


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["token.revokd"], "did you mean token.revoked?"),
        (["webhook.failing"], "webhooks test ID --event webhook.failing"),
        (["token.revoked", "--data", "[]"], "not a JSON object"),
    ],
)
def test_a_mistake_is_named(dev, arguments, advice):
    assert advice in dev.command("trigger", *arguments, expect=1).stderr


def test_a_key_that_may_only_publish_is_enough(dev):
    made = dev.admin.call("POST", "/v1/keys", {"workspace_id": "ws_dev", "scopes": ["events:write"]}, 201)

    assert dev.command("trigger", "token.revoked", "--key", made["key"]).stderr == ""
    assert (
        "warning: The type seat.added is unknown" in dev.command("trigger", "seat.added", "--key", made["key"]).stderr
    )
