"""Verifying real deliveries, and signing requests for a receiver's own tests."""

import json
import random
from datetime import UTC, datetime

import pytest
from receiver import Request
from standardwebhooks import Webhook

SECRET = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="
REVOKED = {"id": "evt_1", "event": "token.revoked", "timestamp": "2026-03-09T08:15:00Z", "data": {"id": "tok_1"}}


def verifying(secret, request, **changes):
    return {"call": "verify", "secret": secret, "body": request.body.decode(), "headers": request.headers} | changes


def signed_by_the_reference(body):
    now = datetime.now(UTC)
    signature = Webhook(SECRET).sign("evt_1", now, body)
    headers = {"webhook-id": "evt_1", "webhook-timestamp": str(int(now.timestamp())), "webhook-signature": signature}
    return Request(headers, body.encode())


@pytest.fixture
def deliver(api, receiver, webhook):
    return lambda text: receiver.request_for(api.call("POST", "/v1/events", text.encode(), 202)["id"])


def test_a_delivery_becomes_its_event_however_it_is_handed_over(library, webhook, deliver):
    request = deliver('{"event": "token.used", "data": {"id": "tok_1",\r\n "name": "café 🔑 \\ud83d", "team": [1]}}')
    secret, capitalised = webhook["secret"], {name.title(): value for name, value in request.headers.items()}
    ways = [{}, {"as_bytes": True}, {"headers": capitalised}, {"secret": [SECRET, secret]}, {"secret": f"{secret}\n"}]

    events = library.calls(*(verifying(secret, request) | way for way in ways))

    assert events == [{"id": request.event_id} | request.envelope] * len(ways)


def test_a_batch_becomes_its_events_and_so_does_a_single_one(library, api, receiver, webhook, deliver):
    single, events = deliver(json.dumps(REVOKED)), [REVOKED | {"id": f"use_{n}", "event": "token.used"} for n in (1, 2)]
    api.call("PATCH", f"/v1/webhooks/{webhook['id']}", {"batch_size": 10})
    api.call("POST", "/v1/events/batch", {"events": events}, 202)
    calls = [verifying(webhook["secret"], request) for request in (single, receiver.received(2)[1])]

    as_batches = library.calls(*(call | {"call": "verify_batch"} for call in calls), calls[1])

    assert as_batches[:2] == [[REVOKED], events]
    assert "the body is a batch" in as_batches[2]["message"]


def test_an_unknown_type_is_a_value(library, webhook, deliver):
    [event] = library.calls(verifying(webhook["secret"], deliver('{"event": "project.created", "data": {"n": 1}}')))

    assert (event["event"], event["original_event"], event["data"]) == ("unknown", "project.created", {"n": 1})


def test_a_long_number_keeps_every_digit(library, webhook, deliver):
    ids = [str(2**53 - 1), str(2**53 + 1), str(-(2**63)), "9" * 5000]
    rest = r'"name": "say \"12345678901234567890\" \\", "share": 0.12345678901234567'
    requests = [deliver(f'{{"event": "token.used", "data": {{{rest}, "id": {id_}}}}}') for id_ in ids]

    events = library.calls(*(verifying(webhook["secret"], request) for request in requests))

    assert [str(event["data"].pop("id")) for event in events] == ids
    assert [event["data"] for event in events] == [json.loads(f"{{{rest}}}")] * len(ids)


def test_a_change_to_anything_that_is_signed_is_refused(library, webhook, deliver):
    request, chance = deliver(json.dumps(REVOKED)), random.Random(7)

    def damaged(text):
        at = chance.randrange(len(text))
        other = chance.choice([letter for letter in "09azAZ=,.é\0" if letter != text[at]])
        return chance.choice([text[:at], text[:at] + other + text[at + 1 :], text + other])

    changes = [{"body": damaged(request.body.decode())} for _ in range(40)] + [{"secret": SECRET}, {"headers": {}}]
    for name in ("webhook-id", "webhook-timestamp", "webhook-signature"):
        changes += [{"headers": request.headers | {name: damaged(request.headers[name])}} for _ in range(40)]

    results = library.calls(*(verifying(webhook["secret"], request) | change for change in changes))

    assert {result.get("raised") for result in results} == {"VerificationError"}


def test_either_secret_passes_during_an_overlap_and_only_the_new_one_after(library, api, receiver, webhook):
    secrets = [webhook["secret"], api.rotate(webhook)]
    during = receiver.request_for(api.publish())
    api.call("DELETE", f"/v1/webhooks/{webhook['id']}/previous-secret", expect=204)
    after = receiver.request_for(api.publish())

    results = library.calls(*(verifying(secret, request) for request in (during, after) for secret in secrets))

    assert [result.get("raised") for result in results] == [None, None, "VerificationError", None]


def test_a_request_from_another_time_is_a_replay(library):
    cases = [(0, {}), (3600, {}), (-3600, {}), (3600, {"tolerance": 7200})]
    signed = library.calls(*({"call": "sign", "secret": SECRET, "event": REVOKED, "age": age} for age, _ in cases))

    requests = [Request(request["headers"], request["body"].encode()) for request in signed]
    results = library.calls(*(verifying(SECRET, it) | case[1] for it, case in zip(requests, cases, strict=True)))

    assert [results[0], results[3]] == [REVOKED, REVOKED]
    assert all("replay" in result["message"] for result in results[1:3])


def test_a_signed_request_passes_other_verifiers(library):
    signed = library.call("sign", secret=SECRET, event={"event": "token.used", "data": {"id": 7, "name": "é 🔑"}})

    request = Request(signed["headers"], signed["body"].encode())

    assert Webhook(SECRET).verify(request.body, request.headers)["data"] == {"id": 7, "name": "é 🔑"}
    assert request.is_signed_with(SECRET)


def test_a_mistake_in_the_receiver_is_named_and_is_not_taken_for_a_forgery(library):
    request = signed_by_the_reference(json.dumps(REVOKED))
    mistakes = [{"secret": secret} for secret in (None, "", "whsec_", [])] + [{"body": REVOKED}]

    results = library.calls(*(verifying(SECRET, request) | mistake for mistake in mistakes))

    assert {result["raised"] for result in results} == {"TypeError"}
    assert ["secret is missing" in result["message"] for result in results] == [True] * 4 + [False]
    assert "raw bytes" in results[-1]["message"]


def test_a_genuine_body_that_is_no_event_is_refused_with_the_cause(library):
    bodies = ['{"text": "A token was revoked"}', "[]", "null", "{"]

    results = library.calls(*(verifying(SECRET, signed_by_the_reference(body)) for body in bodies))

    assert [result["message"].split(";")[0] for result in results] == ["the body is not an event"] * 3 + [
        "the body is not JSON"
    ]
