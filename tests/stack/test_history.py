"""The history and what is built on it, under the functions' real roles."""

import json
from urllib.parse import quote

from deployment import FANOUT_LANES
from waiting import from_now, wait_for


def test_a_poller_sees_each_lifecycle_event_once(workspace):
    cursor = workspace.call("GET", "/v1/events")["meta"]["next_cursor"]
    events = [workspace.event(id=f"tok_{number}") | {"id": f"evt_{number}"} for number in range(30)]
    seen = []

    def poll():
        nonlocal cursor
        page = workspace.call("GET", f"/v1/events?per_page=7&cursor={quote(cursor)}")
        seen.extend(entry["id"] for entry in page["data"])
        cursor = page["meta"]["next_cursor"]
        return len(seen) >= len(events) and not page["meta"]["has_more"]

    workspace.flood("token.used", 1)
    workspace.call("POST", "/v1/events/batch", {"events": events}, expect=202)
    workspace.call("POST", "/v1/events/batch", {"events": events[:10]}, expect=202)
    workspace.stack.drain(*FANOUT_LANES)

    wait_for(poll, "the poller to catch up")
    assert sorted(seen) == sorted(event["id"] for event in events)
    assert [entry["id"] for entry in workspace.history(1, "token_id=tok_7")["data"]] == ["evt_7"]


def test_an_event_tells_where_it_went_and_where_not(workspace, endpoint):
    sent = workspace.subscribe(endpoint)
    filtered = workspace.subscribe(endpoint, filter={"data": {"id": ["tok_other"]}})
    workspace.produce()
    (delivery,) = workspace.deliveries(sent, "succeeded")
    (entry,) = workspace.history(1)["data"]

    event = workspace.call("GET", f"/v1/events/{entry['id']}")

    assert event["body"] == endpoint.requests[0].body.decode()
    assert [(row["delivery_id"], row["status"]) for row in event["deliveries"]] == [(delivery["id"], "succeeded")]
    assert event["skipped"] == [{"webhook_id": filtered["id"], "reason": "filter"}]


def test_a_recovery_sends_what_failed_and_what_was_missed_and_the_statistics_follow(workspace, new_endpoint):
    since = from_now(minutes=-1)
    workspace.produce(id="tok_missed")
    workspace.history(1)
    endpoint = new_endpoint(503)
    webhook = workspace.subscribe(endpoint, retry_schedule=[1])
    path = f"/v1/webhooks/{webhook['id']}"
    workspace.produce(id="tok_failed")
    workspace.deliveries(webhook, "failed")
    endpoint.status = 200
    workspace.produce(id="tok_arrived")
    workspace.deliveries(webhook, "succeeded")
    workspace.history(3)
    statistics = workspace.call("GET", f"{path}/stats")
    assert (statistics["deliveries"], statistics["undelivered"], statistics["complete"]) == (2, 1, True)
    wanted = {"since": since, "missing": True}
    assert workspace.call("POST", f"{path}/recover", wanted | {"dry_run": True}) == {"count": 2, "complete": True}

    recovery = workspace.call("POST", f"{path}/recover", wanted, expect=202)

    progress = f"{path}/recoveries/{recovery['id']}"
    wait_for(lambda: workspace.call("GET", progress)["status"] == "done", "the recovery to be done")
    assert workspace.call("GET", progress)["queued"] == 2
    workspace.deliveries(webhook, "succeeded", 3)
    assert sorted(request.envelope["data"]["id"] for request in endpoint.requests[3:]) == ["tok_failed", "tok_missed"]
    wait_for(lambda: workspace.call("GET", f"{path}/stats")["undelivered"] == 0, "nothing to be undelivered")


def test_imported_tokens_get_timers_on_the_stack_s_warning_days(stack, workspace, endpoint):
    workspace.subscribe(endpoint, ["token.created", "token.expiring"])
    token = {"id": "tok_old", "name": "legacy", "expires_at": from_now(days=30, seconds=15)}

    workspace.call("POST", "/v1/expiries", {"tokens": [token]}, expect=202)

    (request,) = endpoint.received()
    assert request.envelope["data"] == token | {"days_remaining": 30, "last_used_at": None}
    wait_for(lambda: stack.schedules(workspace.id), "the next warning's schedule")
    assert workspace.call("GET", "/v1/expiries/tok_old")["next_event"] == "token.expiring"


def test_a_queued_event_s_warning_reaches_the_history_the_metric_and_the_log(stack, workspace):
    before = stack.metric("fanout", "EventsWithWarnings")

    stack.send(json.dumps(workspace.event() | {"tennant": "acme"}))

    (entry,) = workspace.history(1)["data"]
    assert "tennant" in entry["warnings"][0]
    wait_for(lambda: stack.metric("fanout", "EventsWithWarnings") == before + 1, "the metric")
    assert [line for line in stack.logs("fanout") if line.get("level") == "WARN" and "tennant" in str(line)]
