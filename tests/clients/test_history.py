"""The iterator over the history."""

import json

import pytest
from relay import LOSE_THE_ANSWER
from waiting import wait_for


@pytest.fixture
def client(api, relay):
    return {"url": relay.url, "key": api.key}


def reading(client, **options):
    return {"call": "history", "client": client, "options": options}


def ids(entries):
    return [entry["event"]["id"] for entry in entries]


def test_the_cursor_of_any_entry_resumes_right_after_it(library, api, client):
    for count in (100, 5):
        api.call("POST", "/v1/events/batch", {"events": [{"event": "token.revoked", "data": {"id": 1}}] * count}, 202)
    entries = wait_for(lambda: len(found := library.calls(reading(client))[0]) == 105 and found, "the history")
    places = [0, 1, 50, 98, 99, 100, 103, 104]

    resumed = library.calls(*(reading(client, cursor=entries[place]["cursor"]) for place in places))

    assert ids(entries)[:100] == [entry["id"] for entry in api.history(100)]
    assert [ids(rest) for rest in resumed] == [ids(entries)[place + 1 :] for place in places]
    assert len(set(ids(entries))) == 105


def test_entries_are_typed_as_deliveries_are_and_can_be_chosen_by_type(library, api, client):
    for name in ("token.created", "token.revoked", "project.created"):
        api.publish(name, id=name.replace(".", "_"), timestamp="2026-03-09T08:15:00Z")
    api.history(3)

    [entries] = library.calls(reading(client, events=["token.revoked", "project.created"]))

    rest = {"timestamp": "2026-03-09T08:15:00Z", "data": {"id": "tok_1"}}
    assert sorted((entry["event"] for entry in entries), key=lambda event: event["id"]) == [
        {"id": "project_created", "event": "unknown", "original_event": "project.created"} | rest,
        {"id": "token_revoked", "event": "token.revoked"} | rest,
    ]


def test_following_outlasts_an_outage_and_waits_for_what_is_new(library, sandbox, api, client, relay):
    relay.faults = [LOSE_THE_ANSWER]
    follower = sandbox.start(*library.command(reading(client | {"retries": 0}, follow=True) | {"limit": 1}))
    wait_for(lambda: len(relay.calls) >= 2, "a second look")

    published = api.publish()

    assert ids(follower.json_line(0)) == [published]


def test_a_bad_cursor_or_key_ends_even_a_follower(library, client):
    calls = [reading(client, cursor="nonsense", follow=True), reading(client | {"key": "tok_live_no"}, follow=True)]

    assert [error["status"] for error in library.calls(*calls)] == [422, 401]


def test_a_gap_is_told_with_the_next_entry_even_after_an_empty_page(library, api, client, relay):
    api.publish()
    api.publish()
    api.history(2)
    empty = {"data": [], "meta": {"next_cursor": None, "has_more": True, "gap": True}}
    relay.faults = [(200, json.dumps(empty).encode())]

    [entries] = library.calls(reading(client))

    assert [entry["gap"] for entry in entries] == [True, False]
