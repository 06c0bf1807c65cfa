"""A publisher key and the operator's workspace, under the functions' real roles."""

from workspace import Workspace


def test_the_operator_publishes_for_a_customer_and_hears_that_their_webhook_fails(stack, workspace, new_endpoint):
    operator, watcher = Workspace(stack, "ws_operator"), new_endpoint()
    failing = workspace.subscribe(new_endpoint(500), retry_schedule=[0])
    own = operator.subscribe(watcher, ["webhook.failing"], filter={"data": {"workspace_id": [workspace.id]}})
    key = stack.request("POST", "/v1/keys", stack.admin_key(), {"publisher": True}).json()["key"]

    assert stack.request("POST", "/v1/events", key, workspace.event()).status == 202

    data = watcher.first("webhook.failing").envelope["data"]
    assert (data["id"], data["workspace_id"]) == (failing["id"], workspace.id)
    assert stack.request("GET", "/v1/keys", key).status == 403
    operator.deliveries(own, "succeeded")
    operator.call("DELETE", f"/v1/webhooks/{own['id']}", expect=204)
