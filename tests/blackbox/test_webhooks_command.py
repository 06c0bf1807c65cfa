"""`webhooks`, `deliveries` and `workspaces`."""

import json
import re
import unicodedata

from client import Api
from processes import tooken
from relay import LOSE_THE_ANSWER
from terminal import at_a_terminal
from waiting import wait_for

RESTLESS = "a\x1b[2J\r\n\x9b1A\u202eb"


def is_still(text):
    """Whether a terminal would only print it."""
    return not re.search("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e]", text)


def width(text):
    return sum(1 + (unicodedata.east_asian_width(c) == "W") for c in text)


def test_a_webhook_is_made_tested_listed_and_deleted(dev, receiver):
    made = dev.command("webhooks", "create", "--endpoint", receiver.url, "--events", "token.revoked, token.expired")
    fields = dict(line.split(maxsplit=1) for line in made.stdout.splitlines())

    [test] = dev.json("webhooks", "test", fields["id"], "--event", "token.expired", "--wait")

    assert (test["status"], test["event"]) == ("succeeded", "token.expired")
    assert receiver.request_for(test["event_id"]).is_signed_with(fields["secret"])
    assert dev.json("webhooks", "list") == dev.api.get("/v1/webhooks")["data"]
    heading, row = (line.split() for line in dev.command("webhooks", "list").stdout.splitlines())
    assert heading == ["ID", "STATUS", "URL", "EVENTS", "DESCRIPTION"]
    assert row == [fields["id"], "active", fields["url"], "token.revoked,token.expired", "-"]
    dev.command("webhooks", "delete", fields["id"])
    assert dev.json("webhooks", "list") == []
    assert "404" in dev.command("webhooks", "show", fields["id"], expect=1).stderr


def test_a_failing_test_exits_with_1_and_shows_the_answer(dev, receiver, webhook):
    receiver.status = 418

    assert re.search(
        r"^1 .* 418", dev.command("webhooks", "test", webhook["id"], "--wait", expect=1).stdout, re.MULTILINE
    )


def test_users_text_stays_text_and_columns_line_up(dev, receiver):
    webhook = dev.api.create_webhook(receiver.url, description=RESTLESS)
    for token in (RESTLESS, "日本語", "plain"):
        event_id = dev.api.publish(data={"id": token, "name": RESTLESS})
    wait_for(lambda: len(dev.api.deliveries(webhook)) == 3, "three deliveries")
    dev.api.history(3)
    delivery = dev.api.deliveries(webhook)[0]["id"]
    commands = ["webhooks list", f"webhooks show {webhook['id']}", "events list", f"events show {event_id}"]
    commands += [f"deliveries list {webhook['id']}", f"deliveries show {webhook['id']} {delivery}"]

    for command in commands:
        assert is_still(dev.command(*command.split()).stdout), command
        assert is_still(dev.command(*command.split(), "--json").stdout), command

    assert dev.json("webhooks", "list")[0]["description"] == RESTLESS
    rows = dev.command("events", "list").stdout.splitlines()[1:]
    before_name = (row[: row.rindex("a\\u{1b}")] for row in rows)
    assert len({width(text) for text in before_name}) == 1


def test_the_log_is_filtered_and_read_across_pages(dev, receiver, webhook):
    for start, count in [(0, 100), (100, 5)]:
        events = [{"event": "token.used", "data": {"id": f"tok {start + n}&"}} for n in range(count)]
        dev.api.call("POST", "/v1/events/batch", {"events": events}, 202)
    receiver.received(105)
    listing = ("deliveries", "list", webhook["id"])

    assert len({delivery["id"] for delivery in dev.json(*listing, "--all")}) == 105
    assert len(dev.json(*listing, "--limit", "101", "--since", "1h")) == 101
    assert "more than these 25" in dev.command(*listing).stderr
    [found] = dev.json(*listing, "--token", "tok 0&", "--event", "token.used")
    assert [delivery["id"] for delivery in dev.json(*listing, "--event-id", found["event_id"])] == [found["id"]]
    assert dev.json(*listing, "--status", "failed") == dev.json(*listing, "--until", "2d") == []


def test_show_counts_the_undelivered_and_its_advice_sends_them(sandbox, receiver):
    dev = sandbox.dev(TOOKEN_RETRY_SCHEDULE="0")
    webhook = dev.api.create_webhook(receiver.url)
    receiver.status = 500
    lost = [dev.api.publish(kind) for kind in ("token.revoked", "token.revoked", "token.rotated")]
    wait_for(lambda: dev.json("webhooks", "show", webhook["id"])[0]["undelivered"] == 3, "three failures")
    receiver.status = 200
    assert "active (failing)" in dev.command("webhooks", "list").stdout
    shown = dev.command("webhooks", "show", webhook["id"]).stdout
    assert "Undelivered: 3 events" in shown
    advice = shown.splitlines()[-1].split()[1:]

    assert dev.command(*advice, "--dry-run").stdout == "Would send 3 events.\n"
    assert dev.json(*advice, "--dry-run", "--events", "token.rotated") == [{"count": 1, "complete": True}]
    assert len(receiver.requests) == 6
    result = dev.command(*advice)

    assert "Recovering 3 events" in result.stderr
    assert result.stdout.startswith("Done: 3 events queued")
    assert sorted(request.event_id for request in receiver.received(9)[6:]) == sorted(lost)
    wait_for(lambda: "Undelivered: 0 events." in dev.command("webhooks", "show", webhook["id"]).stdout, "arrivals")
    assert dev.command("deliveries", "list", webhook["id"]).stdout.count("failed (recovered)") == 3


def test_recover_sends_what_was_missed_while_paused(dev, receiver, webhook):
    dev.command("webhooks", "update", webhook["id"], "--status", "inactive")
    missed = dev.api.publish()
    dev.api.history(1)
    recover = ("webhooks", "recover", webhook["id"], "--since", "1h")
    assert "not sent: the webhook was inactive" in dev.command("events", "show", missed).stdout
    assert "inactive" in dev.command(*recover, "--missing", expect=1).stderr
    dev.command("webhooks", "update", webhook["id"], "--status", "active")

    assert dev.json(*recover, "--dry-run")[0]["count"] == 0
    [recovery] = dev.json(*recover, "--missing")

    assert (recovery["status"], recovery["queued"]) == ("done", 1)
    receiver.request_for(missed)


def test_a_delivery_is_shown_and_redelivered(dev, receiver, webhook):
    body = receiver.request_for(dev.api.publish()).body.decode()
    original = dev.api.delivery_with_status(webhook, "succeeded")["id"]

    assert body in dev.command("deliveries", "show", webhook["id"], original).stdout
    [again] = dev.json("deliveries", "redeliver", webhook["id"], original, "--wait")

    assert (again["redelivery_of"], again["status"], again["body"]) == (original, "succeeded", body)


def test_a_429_is_waited_out_but_a_change_that_may_have_happened_is_not_repeated(sandbox, dev, receiver):
    relay = sandbox.relay(dev)
    relay.faults = [429, LOSE_THE_ANSWER]

    dev.command("webhooks", "create", "--endpoint", receiver.url, "--events", "*", "--url", relay.url, expect=1)

    assert len(relay.calls) == 2
    relay.faults = [503, LOSE_THE_ANSWER]
    assert len(dev.json("webhooks", "list", "--url", relay.url)) == 1


def test_workspaces_are_listed_and_deleted_with_an_admin_key(dev, receiver):
    acme = Api(dev.url, dev.admin.create_key("ws:acme")["key"])
    acme.create_webhook(receiver.url)
    admin = {"TOOKEN_ADMIN_KEY": dev.admin.key}
    assert "403" in dev.command("workspaces", "list", expect=1).stderr

    listed = {workspace["id"]: workspace for workspace in dev.json("workspaces", "list", **admin)}

    assert (set(listed), listed["ws:acme"]["webhooks"]) == ({"ws:acme", "ws_dev"}, 1)
    assert dev.json("workspaces", "list", "--failing", **admin) == []
    deleted = tooken("workspaces", "delete", "ws:acme", "--json", "--url", dev.url, "--key", dev.admin.key)
    assert json.loads(deleted.stdout) == {"id": "ws:acme", "deleted": True}
    acme.call("GET", "/v1/webhooks", expect=401)


def test_at_a_terminal_a_workspace_is_deleted_only_once_its_id_is_typed(dev):
    delete = ("workspaces", "delete", "ws_dev", "--key", dev.admin.key)

    code, shown = at_a_terminal(dev, *delete, typed=b"y\n")

    assert (code, "ws_dev has 0 webhooks and 1 key." in shown) == (1, True)
    dev.api.get("/v1/webhooks")
    assert at_a_terminal(dev, *delete, typed=b"ws_dev\n")[0] == 0
    dev.api.call("GET", "/v1/webhooks", expect=401)


def test_deleting_a_workspace_says_when_there_was_nothing(dev):
    delete = ("workspaces", "delete", "--key", dev.admin.key)

    assert dev.command(*delete, "ws_de").stdout.startswith("Found nothing under ws_de:")
    assert dev.command(*delete, "ws_dev").stdout.startswith("Deleted ws_dev.")
    assert dev.json(*delete, "ws_dev")[0]["found"] is False


def test_at_a_terminal_a_webhook_is_deleted_only_after_a_yes(dev, receiver, webhook):
    for typed in [b"\n", b"no\n", b"\x04"]:
        code, shown = at_a_terminal(dev, "webhooks", "delete", webhook["id"], typed=typed)
        assert (code, receiver.url in shown) == (1, True)

    assert at_a_terminal(dev, "webhooks", "delete", webhook["id"], typed=b"Y\n")[0] == 0
    assert at_a_terminal(dev, "webhooks", "delete", dev.api.create_webhook(receiver.url)["id"], "--yes")[0] == 0
    assert dev.json("webhooks", "list") == []


def test_the_list_fits_any_terminal_and_keeps_each_id_whole(dev, receiver):
    events = ["token.revoked", "token.expiring", "token.expired", "token.created"]
    ids = [
        dev.api.create_webhook(receiver.url + "/long" * length, events=events, description=description)["id"]
        for length, description in [(0, "日本語" * 30), (30, RESTLESS)]
    ]

    for columns in range(50, 260, 7):
        heading, *rows = at_a_terminal(dev, "webhooks", "list", columns=columns)[1].splitlines()

        assert max(map(width, [heading, *rows])) <= columns
        assert [row.split()[0] for row in rows] == ids
        assert columns < 80 or all(receiver.url in row for row in rows)
    assert heading.endswith("DESCRIPTION")


def test_a_rotation_signs_with_both_secrets_until_it_is_finished(dev, receiver, webhook):
    def signatures():
        request = receiver.request_for(dev.api.publish())
        return len(request.headers["webhook-signature"].split()), request

    rotate = ("webhooks", "rotate-secret", webhook["id"])
    fields = dict(line.split() for line in dev.command(*rotate).stdout.splitlines())
    assert (list(fields), signatures()[0]) == (["id", "secret", "previous_secret_expires_at"], 2)

    dev.command(*rotate, "--finish")
    count, request = signatures()
    assert (count, request.is_signed_with(fields["secret"])) == (1, True)

    [rotated] = dev.json(*rotate, "--overlap-seconds", "0")
    count, request = signatures()
    assert (count, request.is_signed_with(rotated["secret"])) == (1, True)
