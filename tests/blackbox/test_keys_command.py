"""`keys` through the API, and what the command says of a wrong key."""

import json

import pytest
from client import Api
from processes import tooken
from waiting import wait_for


@pytest.fixture(scope="module")
def dev(shared_sandbox):
    return shared_sandbox.dev()


@pytest.fixture
def admin(dev):
    return {"TOOKEN_ADMIN_KEY": dev.admin.key}


def test_a_key_is_made_listed_and_revoked_with_what_dev_exports(dev, admin):
    options = ["--workspace", "ws_acme", "--scopes", "webhooks:read", "--name", "a\x9bb", "--expires-in", "60"]

    printed = dev.command("keys", "create", *options, **admin).stdout

    made = json.loads(printed)
    acme = Api(dev.url, made["key"])
    assert (made["name"], made["scopes"], "\x9b" in printed) == ("a\x9bb", ["webhooks:read"], False)
    assert dev.json("keys", "list", "--workspace", "ws_acme", **admin) == [acme.get("/v1/me")]
    listed = dev.command("keys", "list", **admin).stdout
    assert f"{made['id']}  ws_acme  webhooks:read  expires {made['expires_at']}" in listed
    assert "  admin  expires never" in listed
    revoked = tooken("keys", "revoke", made["id"], "--url", dev.url, "--key", dev.admin.key)
    assert revoked.stdout == f"Revoked {made['id']}\n"
    acme.call("GET", "/v1/me", expect=401)
    assert "404" in dev.command("keys", "revoke", made["id"], expect=1, **admin).stderr


@pytest.mark.parametrize(
    ("arguments", "variables"),
    [
        ("list --stack ours", {}),
        ("list --region eu-west-1", {}),
        ("list", {"TOOKEN_STACK": "ours"}),
        ("list", {"TOOKEN_ADMIN_KEY": ""}),
        ("create --admin", {}),
    ],
)
def test_aws_is_still_used_when_it_is_meant(dev, admin, receiver, arguments, variables):
    receiver.status = 403
    aws = {
        "AWS_ENDPOINT_URL": receiver.url,
        "AWS_REGION": "eu-west-1",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
    }

    result = dev.command("keys", *arguments.split(), expect=1, **aws | admin | variables)

    assert b"DescribeStacks" in receiver.requests[0].body
    assert ("TOOKEN_ADMIN_KEY" in result.stderr) == ("TOOKEN_ADMIN_KEY" in variables)


def test_an_option_outranks_the_variable_of_a_stack(dev, receiver):
    assert dev.json("keys", "list", "--key", dev.admin.key, TOOKEN_STACK="ours", AWS_ENDPOINT_URL=receiver.url)
    assert "admin key" in dev.command("keys", "list", "--url", dev.url, expect=1).stderr


@pytest.mark.parametrize("key", ["nope", "whsec_1", "Bearer tok_live_1", "tok_live_1\n2", "“tok”"])
def test_a_wrong_key_is_called_wrong(dev, key):
    for command in [("webhooks", "list"), ("trigger", "token.revoked"), ("keys", "list")]:
        problem = dev.command(*command, "--key", key, expect=1).stderr

        assert "key is wrong" in problem
        assert key not in problem


def test_an_empty_key_is_called_missing(dev):
    assert "give a key" in dev.command("webhooks", "list", TOOKEN_API_KEY="", expect=2).stderr


def test_a_publisher_key_publishes_and_imports_for_the_workspace_that_is_named(dev, admin):
    [made] = dev.json("keys", "create", "--publisher", **admin)
    publisher = {"TOOKEN_API_KEY": made["key"]}
    one, two = (Api(dev.url, dev.admin.create_key(name, ["events:read"])["key"]) for name in ["ws_one", "ws_two"])
    events = b"""
        {"id": "plain", "event": "token.revoked", "data": {"id": "t",  "n": 1.10}}
        {"id": "null", "event": "token.revoked", "workspace_id": null, "data": {"id": "t"}}
        {"id": "cloud", "specversion": "1.0", "type": "token.revoked", "data": {"id": "t"}}
        {"id": "own", "event": "token.revoked", "workspace_id": "ws_two", "data": {"id": "t"}}
    """
    tokens = b"id,expires_at\nimported,2036-03-09T08:15:00Z"
    assert f"{made['id']}  publisher  " in dev.command("keys", "list", **admin).stdout
    for command, stdin in [("publish -", events), ("import -", tokens), ("trigger token.used", b"")]:
        assert "workspace_id" in dev.command(*command.split(), stdin=stdin, expect=1, **publisher).stderr

        assert "warning" not in dev.command(*command.split(), "--workspace", "ws_one", stdin=stdin, **publisher).stderr

    assert {entry["id"] for entry in one.history(3)} == {"plain", "null", "cloud"}
    assert '"data":{"id": "t",  "n": 1.10}' in one.get("/v1/events/plain")["body"]
    assert [entry["id"] for entry in two.history(1)] == ["own"]
    wait_for(lambda: one.get("/v1/tokens?id=imported")["data"], "the token")


def test_a_key_takes_a_return_url(dev, admin):
    create = ("keys", "create", "--workspace", "ws_embedded", "--return-url")

    [made] = dev.json(*create, "https://app.example.com/settings", **admin)

    assert Api(dev.url, made["key"]).get("/v1/me")["return_url"] == "https://app.example.com/settings"
    assert "return_url" in dev.command(*create, "settings", expect=1, **admin).stderr
