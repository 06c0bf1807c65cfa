"""The operator's calls, through a relay that loses answers and refuses calls."""

import json
from datetime import datetime

import pytest
from client import Api
from relay import LOSE_THE_ANSWER


@pytest.fixture
def client(dev, relay):
    return {"url": f"{relay.url}/", "key": dev.admin.call("POST", "/v1/keys", {"publisher": True}, 201)["key"]}


@pytest.fixture
def event(workspace):
    return lambda **fields: {"workspace_id": workspace, "event": "token.revoked", "data": {"id": "tok_1"}} | fields


def batches(relay):
    return [json.loads(body)["events"] for _, _, body in relay.calls]


def test_every_retry_is_the_same_event(library, api, client, relay, event):
    relay.faults = [LOSE_THE_ANSWER, (502, b"<html>Bad gateway</html>")]

    published = library.call("publish", client=client, event=event())

    [body] = {body for _, _, body in relay.calls}
    assert (len(relay.calls), published) == (3, {"id": json.loads(body)["id"], "warnings": []})
    assert "timestamp" in json.loads(body)
    assert [entry["id"] for entry in api.history(1)] == [published["id"]]


def test_an_id_of_ones_own_is_kept_and_warnings_are_passed_on(library, client, event):
    published = library.call("publish", client=client, event=event(id=0, event="token.revokd"))

    assert published["id"] == "0"
    assert "token.revoked" in published["warnings"][0]


def test_a_refusal_is_raised_at_once_with_its_cause(library, client, relay, event):
    error = library.call("publish", client=client, event=event(workspace_id=None))

    assert (error["raised"], error["status"], error["field"], len(relay.calls)) == ("ApiError", 400, "workspace_id", 1)
    assert "publisher key" in error["message"]


def test_only_the_apis_own_answer_is_a_success(library, sandbox, client, relay, event):
    relay.faults = [(200, b"<html>Sign in</html>"), (200, b"{}"), (307, b""), 429, 503]
    clients = [client | {"retries": 1}] * 4 + [client | {"url": sandbox.refusing_url(), "retries": 0}]

    errors = library.calls(*({"call": "publish", "client": it, "event": event()} for it in clients))

    assert [(error["raised"], error["status"]) for error in errors] == [
        ("ApiError", n) for n in (200, 200, 307, 503, 0)
    ]


def test_a_bad_address_or_key_is_named_and_the_key_is_not_shown(library, client, event):
    mistakes = [{"url": None}, {"url": "webhooks.example.com"}, {"key": ""}, {"key": "tok_live_a\nb"}]

    errors = library.calls(*({"call": "publish", "client": client | it, "event": event()} for it in mistakes))

    assert [error["message"].split()[0] for error in errors] == ["url", "url", "key", "key"]
    assert "tok_live_a" not in errors[-1]["message"]


def test_a_batch_of_any_size_has_a_result_for_each_event_in_order(library, client, relay, event):
    events = [event(id=f"evt_{number}", event="token.used") for number in range(210)]
    for number in range(150, 156):
        events[number]["data"] = {"id": "tok_1", "note": "é" * 110_000}
    events[3]["data"], events[200]["data"] = {}, {"id": "tok_1", "note": "x" * 1_100_000}

    results, none = library.calls(*({"call": "publish_batch", "client": client, "events": it} for it in (events, [])))

    assert [result["sent_id"] for result in results] == [sent["id"] for sent in events]
    assert {result["sent_id"]: result["status"] for result in results if "id" not in result} == {
        "evt_3": 400,
        "evt_200": 413,
    }
    assert [len(batch) for batch in batches(relay)] == [100, 54, 46, 1, 9]
    assert none == []


def test_only_the_entries_that_may_yet_succeed_are_sent_again(library, client, relay, event):
    refusals = [{"error": "any", "message": "no", "status": status} for status in (503, 422)]
    relay.faults = [LOSE_THE_ANSWER, (202, json.dumps({"data": [{"id": "evt_a"}, *refusals]}).encode())]

    results = library.call("publish_batch", client=client, events=[event(id="evt_a"), event(), event()])

    first, repeated, rest = batches(relay)
    assert (repeated, rest) == (first, [first[1]])
    assert [result.get("id") or result["status"] for result in results] == ["evt_a", first[1]["id"], 422]


def test_an_outage_part_way_keeps_the_earlier_results_and_fails_the_rest(library, client, relay, event):
    relay.faults = [None, 503]

    results = library.call("publish_batch", client=client | {"retries": 0}, events=[event(event="token.used")] * 250)

    assert [result.get("status") for result in results] == [None] * 100 + [503] * 150
    assert (len({result["sent_id"] for result in results}), len(relay.calls)) == (250, 2)


def test_a_dashboard_link_signs_in_for_an_hour_and_cannot_publish(library, dev, workspace):
    admin = {"url": dev.url, "key": dev.admin.key}
    options = {"workspace_id": workspace, "name": "user_17", "return_url": "https://app.example.com/settings"}

    link = library.call("dashboard_link", client=admin, options=options)

    address, key = link.split("/#key=")
    me = Api(address, key).get("/v1/me")
    lifetime = datetime.fromisoformat(me["expires_at"]) - datetime.fromisoformat(me["created_at"])
    assert ({name: me[name] for name in options}, lifetime.total_seconds()) == (options, 3600)
    assert me["scopes"] == ["webhooks:read", "webhooks:write", "events:read"]
