"""Starting `dev`: the demo, what it prints, and what it refuses."""

import json
import re
import signal
from datetime import datetime, timedelta

import pytest
from client import Api
from processes import binary, run, tooken

DEMO_DONE = r"^Demo: it failed once, was retried after ([\d.]+) s, arrived and verified"


def test_demo_shows_a_failure_a_retry_and_a_verified_arrival_then_keeps_serving(sandbox):
    process = sandbox.start_tooken("dev", "--demo")

    assert float(process.printed(DEMO_DONE)[1]) >= 1
    assert re.findall(r"attempt \d: .*", process.stdout) == [
        "attempt 1: signature verified, answered 503",
        "attempt 2: signature verified, answered 200",
    ]
    api = Api(process.printed(r"running at (\S+)")[1], process.printed(r"API key +(\S+)")[1])
    [webhook] = api.get("/v1/webhooks")["data"]
    first, second = api.delivery_with_status(webhook, "succeeded")["attempts"]
    assert (first["status_code"], second["status_code"]) == (503, 200)
    wait = datetime.fromisoformat(second["started_at"]) - datetime.fromisoformat(first["started_at"])
    assert wait >= timedelta(seconds=1)
    process.printed(f"{api.publish()}, attempt 1: signature verified, answered 200")
    assert process.stop() == 0


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["stopped", "killed"])
def test_the_demo_leaves_no_webhook_behind(sandbox, ending):
    demo = sandbox.dev("--demo")
    demo.process.printed(DEMO_DONE)
    demo.process.stop(ending)

    assert sandbox.dev().api.get("/v1/webhooks")["data"] == []


def test_a_second_demo_on_one_folder_replaces_only_its_own_webhook(sandbox, receiver):
    first = sandbox.dev("--demo")
    first.process.printed(DEMO_DONE)
    [earlier] = first.api.get("/v1/webhooks")["data"]
    mine = first.api.create_webhook(receiver.url, ["token.used"])
    first.process.stop()

    second = sandbox.dev("--demo")
    second.process.printed(DEMO_DONE)

    kept, replacement = (webhook["id"] for webhook in second.api.get("/v1/webhooks")["data"])
    assert kept == mine["id"]
    assert replacement != earlier["id"]


def test_json_prints_one_line_of_working_keys_and_logs_to_stderr(dev, receiver, webhook):
    assert set(dev.announced) == {"url", "workspace_id", "api_key", "admin_key"}
    assert dev.api.get("/v1/me")["workspace_id"] == dev.announced["workspace_id"]
    assert len(dev.admin.get("/v1/keys")["data"]) == 2

    dev.process.printed(f"succeeded.*{dev.api.publish()}", "stderr")

    assert dev.process.stop() == 0
    assert json.loads(dev.process.stdout) == dev.announced


def test_the_banners_lines_deliver_an_event_to_listen(sandbox):
    listener = sandbox.start_tooken("listen")
    listener_url = listener.printed(r"Listening at (http://[\d.:]+)", "stderr")[1]
    banner = sandbox.start_tooken("dev").printed(r"then paste:\n\n((?:  .*\n){3})")[1]
    # The banner names listen's default port, which another program may hold.
    default_address = re.search(r"default: ([\d.:]+)\]", tooken("listen", "--help").stdout)[1]
    assert f"http://{default_address}" in banner

    pasted = run("sh", "-ec", banner.replace(f"http://{default_address}", listener_url))

    assert pasted.returncode == 0, pasted.stderr
    event_id = re.search(r'"id":"(evt_\w+)"', pasted.stdout)[1]
    listener.printed(f"^token.revoked {event_id}, attempt 1: signature not checked, answered 200")


def test_the_banner_exports_both_keys(sandbox):
    export = sandbox.start_tooken("dev").printed(r"^  (export .*)")[1]

    result = run("sh", "-ec", f'{export}; "$0" webhooks list; "$0" workspaces list', binary())

    assert result.returncode == 0, result.stderr
    assert "ws_dev" in result.stdout


def test_the_banners_dashboard_link_carries_the_key_in_its_fragment(sandbox):
    process = sandbox.start_tooken("dev")

    url, key = process.printed(r"Dashboard +(\S+)/#key=(\S+)").groups()

    assert Api(url, key).get("/v1/me")["workspace_id"] == "ws_dev"
    assert (sandbox.folder / ".tooken-webhooks" / "manifest.json").is_file()


def test_hold_deliveries_contacts_no_endpoint_and_loses_nothing(sandbox, receiver):
    holding = sandbox.dev("--hold-deliveries", TOOKEN_LOG="debug")
    webhook = holding.api.create_webhook(receiver.url)
    test = holding.api.send_test_event(webhook)
    holding.api.call("POST", f"/v1/webhooks/{webhook['id']}/deliveries/{test['id']}/redeliver", expect=202)
    event_id = holding.api.publish()
    holding.process.printed(f"queued.*{event_id}", "stderr")
    assert [delivery["attempts"] for delivery in holding.api.deliveries(webhook)] == [[], []]
    # A clean stop waits for any request under way.
    assert holding.process.stop() == 0
    assert receiver.connections == 0

    sandbox.dev()

    assert sorted(request.event_id for request in receiver.received(3)) == sorted([event_id, *[test["event_id"]] * 2])


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("TOOKEN_RETRY_SCHEDULE", "1,5,soon"),
        ("TOOKEN_RETRY_SCHEDULE", "1,-5"),
        ("TOOKEN_SCHEDULER_FROM_SECONDS", "0"),
        ("TOOKEN_ALLOWED_NETWORKS", "127.0.0.0/33"),
        ("TOOKEN_EXPIRY_EVENTS", "maybe"),
        ("TOOKEN_EXTRA_EVENTS", "Token Renamed"),
        ("TOOKEN_RETENTION_DAYS", "30d"),
        ("TOOKEN_API_RATE_LIMIT", "-1"),
        ("TOOKEN_PUBLIC_URL", "webhooks.example.com"),
        ("TOOKEN_LOG", "loud"),
    ],
)
def test_a_bad_setting_stops_start_up_and_is_named(sandbox, variable, value):
    assert sandbox.refusal_of_dev(**{variable: value}).startswith(f"error: {variable}: ")
    assert not sandbox.data_dir.exists()


def test_a_taken_port_is_refused_with_the_way_out(sandbox, receiver):
    address = receiver.url.removeprefix("http://")

    assert f"can't listen on {address}; choose another address with --listen" in sandbox.refusal_of_dev(address)
