"""The data folder: restarts, its lock, and its format.

Each format-N/ is a folder that `dev` wrote, as SQL dumps, with what the API answered then. Its keys protect nothing.
Each `ttl` was moved to the year 2100, and the endpoint became RECEIVER_URL. Never regenerate one.
"""

import base64
import json
import shutil
import signal
import sqlite3
import stat
from contextlib import closing
from pathlib import Path

import pytest
from client import Api

# What is stored is kept from its creation, which for the saved folders lies ever further back.
LONG_RETENTION = {"TOOKEN_RETENTION_DAYS": "3650"}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL], ids=["stopped", "killed"])
def test_data_and_keys_survive_a_restart(sandbox, dev, receiver, webhook, ending):
    issued = dev.admin.create_key("ws_acme")
    dev.api.publish()
    delivery = dev.api.delivery_with_status(webhook, "succeeded")
    webhooks = dev.api.get("/v1/webhooks")
    dev.process.stop(ending)

    restarted = sandbox.dev()

    assert (restarted.api.key, restarted.admin.key) == (dev.api.key, dev.admin.key)
    assert Api(restarted.url, issued["key"]).get("/v1/me")["workspace_id"] == "ws_acme"
    assert restarted.api.get("/v1/webhooks") == webhooks
    assert restarted.api.deliveries(webhook) == [delivery]
    assert receiver.request_for(restarted.api.publish()).is_signed_with(webhook["secret"])


def test_a_restart_brings_back_only_its_own_revoked_keys(sandbox, dev):
    issued = dev.admin.create_key("ws_acme")
    for key_id in [issued["id"], dev.api.get("/v1/me")["id"]]:
        dev.admin.call("DELETE", f"/v1/keys/{key_id}", expect=204)
    dev.api.call("GET", "/v1/me", expect=401)
    dev.process.stop()

    url = sandbox.dev().url

    Api(url, dev.api.key).call("GET", "/v1/me", expect=200)
    Api(url, issued["key"]).call("GET", "/v1/me", expect=401)


def test_only_its_owner_can_read_it(sandbox, dev):
    assert stat.S_IMODE(sandbox.data_dir.stat().st_mode) == 0o700
    assert stat.S_IMODE((sandbox.data_dir / "manifest.json").stat().st_mode) == 0o600


def test_a_second_dev_is_refused_and_the_first_carries_on(sandbox, dev, receiver, webhook):
    assert "another dev is using it; stop that one or pass another --data-dir" in sandbox.refusal_of_dev()

    assert receiver.request_for(dev.api.publish()).is_signed_with(webhook["secret"])


@pytest.mark.parametrize(
    ("manifest", "cause"),
    [
        ('{"format": 4, "keys": []}', "it has the newer format 4 and this build reads 3; upgrade tooken-webhooks"),
        ('{"format": 1, "mas', "manifest.json is damaged"),
        (None, "manifest.json is missing"),
    ],
    ids=["newer", "damaged", "missing"],
)
def test_a_folder_that_it_cannot_read_is_refused_and_left_alone(sandbox, dev, manifest, cause):
    def contents():
        return {path.name: path.read_bytes() for path in sandbox.data_dir.iterdir()}

    dev.process.stop()
    (sandbox.data_dir / "manifest.json").unlink()
    if manifest:
        (sandbox.data_dir / "manifest.json").write_text(manifest)
    before = contents()

    assert f"can't use the data folder {sandbox.data_dir}: {cause}" in sandbox.refusal_of_dev()
    assert contents() == before


@pytest.fixture(params=["format-1", "format-2", "format-3"])
def saved(request, sandbox, receiver):
    """Restores a folder, and returns what the API answered when it was written."""
    folder = Path(__file__).with_name(request.param)

    def read(name):
        return (folder / name).read_text(encoding="utf-8").replace("RECEIVER_URL", receiver.url)

    sandbox.data_dir.mkdir()
    shutil.copy(folder / "manifest.json", sandbox.data_dir)
    for name in ["table", "queues"]:
        with closing(sqlite3.connect(sandbox.data_dir / f"{name}.sqlite")) as database:
            database.executescript(read(f"{name}.sql"))
    return json.loads(read("answers.json"))


def test_a_released_folder_gives_the_answers_it_gave(sandbox, saved):
    dev = sandbox.dev("--hold-deliveries", **LONG_RETENTION)

    reader = Api(dev.url, saved["issued_key"])
    [webhook] = reader.get("/v1/webhooks")["data"]
    assert dev.api.key == saved["api_key"]
    assert webhook.items() >= saved["webhook"].items()
    for today, then in zip(reader.deliveries(webhook), saved["deliveries"], strict=True):
        assert today.items() >= then.items()
    events = saved.get("events", [])
    for today, then in zip(dev.api.get("/v1/events")["data"][: len(events)], events, strict=True):
        assert today.items() >= then.items()
    if "tokens" in saved:
        assert dev.api.get("/v1/settings").items() >= saved["settings"].items()
        [change] = dev.api.get(f"/v1/webhooks/{webhook['id']}/changes")["data"]
        assert change.items() >= saved["changes"][0].items()
        # A token's state follows the clock.
        for then in saved["tokens"]:
            [today] = (token for token in dev.api.get("/v1/tokens")["data"] if token["id"] == then["id"])
            assert all(today[key] == then[key] for key in ["name", "expires_at", "revoked_at", "last_used_at"])


def test_a_released_folders_queued_work_is_carried_out(sandbox, receiver, saved):
    sandbox.dev(**LONG_RETENTION)

    burst = saved.get("burst", [])
    requests = receiver.received(3 + len(burst))

    assert receiver.request_for("evt_queued").headers["x-tooken-attempt"] == "1"
    assert receiver.request_for("evt_retrying").headers["x-tooken-attempt"] == "2"
    [expired] = (request.envelope for request in requests if request.envelope["event"] == "token.expired")
    assert expired["data"]["name"] == "short-lived"
    assert receiver.event_ids() >= set(burst)
    for request in requests:
        assert request.is_signed_with(saved["secret"])
        assert request.headers["x-team"] == "payments"
        assert request.headers["authorization"] == f"Basic {base64.b64encode(b'fixture:password').decode()}"
