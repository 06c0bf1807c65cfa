"""From the last release of each format to this one, while it is at work."""

import json

import builds
from deployment import LANES, Stack
from processes import ROOT
from waiting import from_now, wait_for
from workspace import Workspace

# The key of the format-1 fixtures, which is valid nowhere else.
KEY = "tok_live_a9bbfca690b5209d2f476ddc8e5ebbf6ed62cbf6a9ed4fdfc09437fe777198bc"
KEPT_TYPES = (
    "AWS::DynamoDB::Table",
    "AWS::SQS::Queue",
    "AWS::SecretsManager::Secret",
    "AWS::ApiGatewayV2::Api",
    "AWS::CloudWatch::Dashboard",
)


def format_1_workspace(stack, name):
    """There is one key, so it leaves the workspace that had it before."""
    items = map(json.loads, (ROOT / "tests/fixtures/format-1/items.jsonl").read_text().splitlines())
    (key,) = (item for item in items if item["pk"]["S"].startswith("key_"))
    key["grant"]["M"]["workspace"]["S"] = name
    key["log_sk"]["S"] = key["log_sk"]["S"].replace("ws_acme", name)
    stack.emulator.client("dynamodb").put_item(TableName=stack.outputs["TableName"], Item=key)
    return Workspace(stack, name, KEY)


def identities(stack):
    resources = stack.emulator.client("cloudformation").describe_stack_resources(StackName=stack.name)
    kept = [resource for resource in resources["StackResources"] if resource["ResourceType"] in KEPT_TYPES]
    return {(resource["LogicalResourceId"], resource["PhysicalResourceId"]) for resource in kept}


def test_an_upgrade_delivers_what_was_in_flight_and_replaces_nothing(emulator, script, new_endpoint, tmp_path):
    old = builds.released(builds.FORMAT_1_COMMIT, tmp_path)
    settings = {"RetrySchedule": ",".join(["8"] * 20), "SchedulerFromSeconds": 5, "EventBridgeSources": "tooken.old"}
    stack = Stack(emulator, "upgraded").deploy(old / "deploy", AllowedNetworks="127.0.0.0/8", **settings)
    endpoint = new_endpoint(500)
    format_1_workspace(stack, "ws_keyless").subscribe(endpoint)
    workspace = format_1_workspace(stack, "ws_acme")
    webhook = workspace.subscribe(endpoint, ["token.created", "token.expired", "token.used", "token.revoked"])
    refused = stack.try_cli("keys", "create", "--admin")
    assert (refused.returncode, "upgrade the stack first" in refused.stderr) == (1, True)

    # A scheduled retry and a timer, then a first attempt and two events that wait in their queues.
    workspace.produce("token.created", id="tok_retried", expires_at=from_now(seconds=30))
    wait_for(lambda: stack.schedules(webhook["id"]) and stack.schedules("timer"), "the retry's and timer's schedules")
    stack.switch("DeliveriesQueueUrl", on=False)
    workspace.produce("token.used", id="tok_fanned_out")
    stack.drain("EventsQueueUrl")
    stack.switch("EventsQueueUrl", on=False)
    workspace.produce("token.used", id="tok_produced")
    workspace.call("POST", "/v1/events", workspace.event(id="tok_posted"), expect=202)
    outputs, before = stack.outputs, identities(stack)
    endpoint.requests.clear()
    endpoint.status = 200

    stack.deploy(script)
    stack.switch(*LANES, on=True)

    assert before < identities(stack)
    assert outputs.items() < stack.outputs.items()
    workspace.deliveries(webhook, "succeeded", 5)
    assert sorted((request.envelope["event"], request.envelope["data"]["id"]) for request in endpoint.requests) == [
        ("token.created", "tok_retried"),
        ("token.expired", "tok_retried"),
        ("token.revoked", "tok_posted"),
        ("token.used", "tok_fanned_out"),
        ("token.used", "tok_produced"),
    ]
    assert all(request.is_signed_with(webhook["secret"]) for request in endpoint.requests)
    assert stack.dead_letters() == []

    assert "migrate --stack upgraded" in stack.deploy_output
    admin = stack.admin_key()
    assert set(stack.workspaces(admin)) == {"ws_acme"}
    assert not stack.cli("migrate").startswith("0 ")
    assert stack.workspaces(admin)["ws_keyless"] == {"id": "ws_keyless", "webhooks": 1, "failing": 0, "keys": 0}
    assert stack.cli("migrate").startswith("0 ")

    assert stack.request("DELETE", "/v1/workspaces/ws_acme", admin).status == 202
    wait_for(lambda: "tok_retried" not in str(stack.items()) and webhook["id"] not in str(stack.items()), "erasure")


def test_an_upgrade_from_format_2_delivers_what_waited_in_each_queue_and_line(emulator, script, new_endpoint, tmp_path):
    old = builds.released(builds.FORMAT_2_COMMIT, tmp_path)
    stack = Stack(emulator, "upgraded-2").deploy(old / "deploy", AllowedNetworks="127.0.0.0/8")
    old_lanes = [lane for lane in LANES if lane in stack.outputs]
    workspace, hanging, limited = format_1_workspace(stack, "ws_acme"), new_endpoint(), new_endpoint()
    webhook = workspace.subscribe(hanging, ["token.revoked", "token.used"])
    paced = workspace.subscribe(limited, ["token.created"], rate_limit=1)
    hanging.answering.clear()
    workspace.produce(id="tok_timed_out")
    log = f"/v1/webhooks/{webhook['id']}/deliveries"
    wait_for(lambda: any(entry["attempts"] for entry in workspace.call("GET", log)["data"]), "the first timeout")
    workspace.flood("token.created", 300)
    stack.drain("EventsQueueUrl")
    workspace.deliveries(paced, "pending", 25)

    # Fanned out and moved aside, then not yet fanned out.
    stack.switch("BulkDeliveriesQueueUrl", on=False)
    stack.send_all([json.dumps(workspace.event(id=f"tok_aside_{number}")) for number in range(30)], "EventsQueueUrl")
    workspace.flood("token.used", 5)
    stack.drain("EventsQueueUrl", "BulkEventsQueueUrl")
    stack.switch(*old_lanes, on=False)
    workspace.produce(id="tok_produced")
    before = identities(stack)

    stack.deploy(script)
    hanging.answering.set()
    stack.switch(*LANES, on=True)
    workspace.call("PATCH", f"/v1/webhooks/{paced['id']}", {"rate_limit": None})

    assert before < identities(stack)
    wait_for(lambda: len(limited.event_ids()) == 300, "the line to move at the new rate")
    wait_for(lambda: len(workspace.call("GET", f"{log}?status=succeeded&per_page=100")["data"]) == 37, "the rest")
    assert all(request.is_signed_with(webhook["secret"]) for request in hanging.requests)
    assert stack.dead_letters() == []
    stack.switch(*LANES, on=False)
