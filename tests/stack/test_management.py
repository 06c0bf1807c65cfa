"""The rest of the API and the command, once each, under the functions' real roles."""

import json

from waiting import wait_for
from workspace import Workspace


def test_a_webhook_is_listed_changed_and_deleted(workspace, endpoint):
    path = f"/v1/webhooks/{workspace.subscribe(endpoint)['id']}"

    workspace.call("PATCH", path, {"description": "Zoë's audit log"})

    (listed,) = workspace.call("GET", "/v1/webhooks?per_page=1")["data"]
    assert listed["description"] == "Zoë's audit log"
    assert "secret" not in listed
    workspace.call("DELETE", path, expect=204)
    workspace.call("GET", path, expect=404)


def test_a_test_event_is_sent_and_redelivered(workspace, endpoint):
    path = f"/v1/webhooks/{workspace.subscribe(endpoint, headers={'X-Team': 'security'})['id']}"

    delivery = workspace.call("POST", f"{path}/test", {}, expect=202)
    endpoint.received()
    workspace.call("POST", f"{path}/deliveries/{delivery['id']}/redeliver", expect=202)

    first, again = endpoint.received(2)
    assert (first.headers["X-Tooken-Test"], first.headers["X-Team"]) == ("true", "security")
    assert again.body == first.body


def test_both_secrets_sign_until_the_overlap_ends(workspace, endpoint):
    old = workspace.subscribe(endpoint)
    new = workspace.call("POST", f"/v1/webhooks/{old['id']}/rotate-secret", {})

    workspace.produce()
    endpoint.received()
    workspace.call("DELETE", f"/v1/webhooks/{old['id']}/previous-secret", expect=204)
    workspace.produce()

    during, after = endpoint.received(2)
    assert during.is_signed_with(old["secret"])
    assert during.is_signed_with(new["secret"], "X-Tooken-Signature-Next")
    assert after.is_signed_with(new["secret"])


def test_recovery_resends_what_failed_and_restores_health(workspace, new_endpoint):
    endpoint = new_endpoint(503)
    webhook = workspace.subscribe(endpoint)
    path = f"/v1/webhooks/{webhook['id']}"
    workspace.produce()
    workspace.produce()
    failed = workspace.deliveries(webhook, "failed", 2)
    wait_for(lambda: workspace.call("GET", path)["failing_since"], "the webhook to be failing")
    endpoint.status = 200

    workspace.call("POST", f"{path}/recover", {"since": webhook["created_at"]}, expect=202)

    recovered = workspace.deliveries(webhook, "succeeded", 2)
    assert {delivery["redelivery_of"] for delivery in recovered} == {delivery["id"] for delivery in failed}
    wait_for(lambda: workspace.call("GET", path)["failing_since"] is None, "the webhook to be healthy")


def test_a_rate_limited_webhook_gets_every_event_once(workspace, endpoint):
    webhook = workspace.subscribe(endpoint, rate_limit=2)

    workspace.call("POST", "/v1/events/batch", {"events": [workspace.event()] * 12}, expect=202)

    deliveries = workspace.deliveries(webhook, "succeeded", 12)
    assert [len(delivery["attempts"]) for delivery in deliveries] == [1] * 12
    assert len(endpoint.requests) == 12


def test_an_endpoint_that_is_gone_disables_its_webhook(workspace, new_endpoint):
    gone, watcher = new_endpoint(410), new_endpoint()
    webhook = workspace.subscribe(gone, disable_after_seconds=3600)
    workspace.subscribe(watcher, ["webhook.disabled"])

    workspace.produce()

    assert watcher.received()[0].envelope["data"]["id"] == webhook["id"]
    assert workspace.call("GET", f"/v1/webhooks/{webhook['id']}")["status"] == "inactive"


def test_the_command_lists_and_revokes_keys(stack, workspace):
    created = json.loads(stack.cli("keys", "create", "--workspace", workspace.id, "--scopes", "webhooks:read"))
    assert created["dashboard_url"].startswith(stack.outputs["ApiUrl"])
    assert stack.request("GET", "/v1/webhooks", created["key"]).status == 200
    assert stack.request("POST", "/v1/events", created["key"], workspace.event()).status == 403

    listing = stack.cli("keys", "list", "--workspace", workspace.id, "--json")
    stack.cli("keys", "revoke", created["id"])

    assert created["id"] in listing
    assert created["key"] not in listing
    assert stack.request("GET", "/v1/webhooks", created["key"]).status == 401


def test_an_admin_key_manages_keys_through_the_api(stack, workspace):
    admin = json.loads(stack.cli("keys", "create", "--admin"))["key"]

    created = stack.request("POST", "/v1/keys", admin, {"workspace_id": workspace.id, "scopes": ["webhooks:read"]})

    assert created.status == 201, created.body
    key = created.json()
    assert stack.request("GET", "/v1/webhooks", key["key"]).status == 200
    listed = stack.request("GET", f"/v1/keys?workspace_id={workspace.id}", admin).json()["data"]
    assert key["id"] in [entry["id"] for entry in listed]
    assert stack.request("DELETE", f"/v1/keys/{key['id']}", admin).status == 204
    assert stack.request("GET", "/v1/webhooks", key["key"]).status == 401


def test_two_stacks_in_one_account_share_nothing(stack, spare_stack):
    key = Workspace(spare_stack).key

    assert spare_stack.request("GET", "/v1/webhooks", key).status == 200
    assert stack.request("GET", "/v1/webhooks", key).status == 401
    assert {name for name, value in stack.outputs.items() if value in spare_stack.outputs.values()} == {
        "ItemFormat",
        "Version",
    }
