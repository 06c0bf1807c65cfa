"""A webhook's health, warnings and changes, in the command."""

import re
import shlex

from terminal import at_a_terminal
from waiting import wait_for


def health(dev, webhook):
    return dev.json("webhooks", "show", webhook["id"])[0]["health"]


def miss_one(dev, webhook, in_all):
    dev.command("webhooks", "update", webhook["id"], "--status", "inactive")
    missed = dev.api.publish()
    wait_for(lambda: health(dev, webhook)["missed"] == in_all, "the event to be missed")
    return missed


def advice(dev, webhook, heading):
    shown = dev.command("webhooks", "show", webhook["id"]).stdout
    return [shlex.split(line)[1:] for line in re.search(rf"{heading}:\n((?:  .*\n)+)", shown)[1].splitlines()]


def listed(dev):
    """The second column at a terminal, and in a pipe."""
    tables = at_a_terminal(dev, "webhooks", "list")[1], dev.command("webhooks", "list").stdout
    return [re.split("  +", table.splitlines()[1])[1] for table in tables]


def test_what_two_pauses_missed_is_shown_and_recovered_with_no_option(dev, receiver, webhook):
    missed = []
    for in_all in (1, 2):
        missed.append(miss_one(dev, webhook, in_all))
        assert listed(dev) == ["Paused", "inactive"]
        dev.command("webhooks", "update", webhook["id"], "--status", "active")
    assert listed(dev) == ["Needs recovery", "active (needs recovery)"]
    assert "Missed while inactive: 2 events since" in dev.command("webhooks", "show", webhook["id"]).stdout

    dev.command("webhooks", "recover", webhook["id"])

    assert sorted(request.event_id for request in receiver.received(2)) == sorted(missed)
    wait_for(lambda: listed(dev) == ["Healthy", "active"], "health")
    assert dev.command("webhooks", "recover", webhook["id"], "--dry-run").stdout == "Would send 0 events.\n"


def test_the_advice_dismisses_or_sends_what_is_owed(dev, receiver, webhook):
    missed = miss_one(dev, webhook, 1)
    [dismiss] = advice(dev, webhook, "To dismiss them")

    assert "acknowledged_until" in dev.command(*dismiss).stdout
    assert health(dev, webhook)["missed"] == 0
    dev.command("webhooks", "update", webhook["id"], "--acknowledged-until", "now")
    dev.command("webhooks", "update", webhook["id"], "--clear", "acknowledged-until")
    for command in advice(dev, webhook, "To send them"):
        dev.command(*command)

    receiver.request_for(missed)


def test_recover_warns_while_the_endpoint_is_failing(sandbox, receiver):
    dev = sandbox.dev(TOOKEN_RETRY_SCHEDULE="0")
    webhook = dev.api.create_webhook(receiver.url)
    receiver.status = 500
    dev.api.publish()
    wait_for(lambda: (found := health(dev, webhook))["state"] == "failing" and found["undelivered"], "a failure")

    result = dev.command("webhooks", "recover", webhook["id"], "--dry-run")

    assert (result.stdout, "has been failing since" in result.stderr) == ("Would send 1 event.\n", True)
    assert re.search("Last error: .*500", dev.command("webhooks", "show", webhook["id"]).stdout)


def test_pending_brings_a_distant_retry_forward(dev, receiver):
    webhook = dev.api.create_webhook(receiver.url, retry_schedule=[3600])
    receiver.status = 500
    dev.api.publish()
    wait_for(lambda: health(dev, webhook)["retrying"], "a retry")
    receiver.status = 200

    dev.command("webhooks", "recover", webhook["id"], "--pending", "--rate", "5")

    assert len(dev.api.delivery_with_status(webhook, "succeeded")["attempts"]) == 2


def test_warnings_are_printed(dev, receiver):
    made = dev.command("webhooks", "create", "--endpoint", receiver.url, "--events", "webhook.failing")

    [webhook] = dev.json("webhooks", "list")
    [warning] = health(dev, webhook)["warnings"]
    changed = dev.command("webhooks", "update", webhook["id"], "--rate-limit", "5")
    for result in [made, changed, dev.command("webhooks", "show", webhook["id"])]:
        assert f"warning: {warning}" in result.stderr


def test_changes_name_their_author_and_no_secret(dev, receiver, webhook):
    dev.command("webhooks", "update", webhook["id"], "--endpoint", f"{receiver.url}/new", "--description", "a\n\x1b")
    secret = dev.api.rotate(webhook)
    author = f"by {dev.api.get('/v1/me')['id']} (dev)"

    shown = dev.command("webhooks", "changes", webhook["id"]).stdout

    headings = [line.split("  ")[1] for line in shown.splitlines() if not line.startswith(" ")]
    assert headings == [f"{action} {author}" for action in ["secret rotated", "updated", "created"]]
    assert f"  url: {webhook['url']} -> {receiver.url}/new\n" in shown
    assert "  secret: (not shown)\n" in shown
    assert [text for text in [secret, "\x1b"] if text in shown] == []
    newest = dev.api.get(f"/v1/webhooks/{webhook['id']}/changes")["data"][:2]
    assert dev.json("webhooks", "changes", webhook["id"], "--limit", "2") == newest
