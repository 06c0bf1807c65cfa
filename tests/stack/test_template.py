"""What the template promises, and that it agrees with the code and the manual."""

import json
import re

import pytest
from awscli.customizations.cloudformation.yamlhelper import yaml_parse
from botocore.exceptions import ClientError
from deployment import DELIVERY_LANES, FANOUT_LANES, LANES
from processes import FUNCTIONS, ROOT
from waiting import wait_for

TEMPLATE = yaml_parse((ROOT / "infra/template.yaml").read_text())


def resources(kind):
    found = {name: entry["Properties"] for name, entry in TEMPLATE["Resources"].items() if entry["Type"] == kind}
    assert found
    return found


def test_the_local_runner_s_table_is_the_template_s():
    local = json.loads((ROOT / "infra/cli/src/local/table.json").read_text())
    deployed = resources("AWS::DynamoDB::Table")["Table"]

    for part in ("AttributeDefinitions", "KeySchema", "GlobalSecondaryIndexes"):
        assert json.loads(json.dumps(deployed[part])) == local[part]


def test_the_manual_covers_every_parameter_and_alarm():
    settings = (ROOT / "docs/settings.md").read_text()
    headings = re.findall(r"^### (.*)", (ROOT / "docs/runbook.md").read_text(), re.MULTILINE)
    entries = ", ".join(headings).split(", ")
    alarms = [alarm["AlarmName"]["Fn::Sub"] for alarm in resources("AWS::CloudWatch::Alarm").values()]

    assert [name for name in TEMPLATE["Parameters"] if f"`{name}`" not in settings] == []
    assert [name for name in alarms if name.removeprefix("${AWS::StackName}-") not in entries] == []


def test_every_queue_is_encrypted_and_tls_only(stack, emulator):
    queues = [url for output, url in stack.outputs.items() if output.endswith("QueueUrl")]
    assert len(queues) == len(resources("AWS::SQS::Queue"))

    for url in queues:
        attributes = emulator.client("sqs").get_queue_attributes(QueueUrl=url, AttributeNames=["All"])["Attributes"]
        refusals = [entry for entry in json.loads(attributes["Policy"])["Statement"] if entry["Effect"] == "Deny"]
        assert attributes["SqsManagedSseEnabled"] == "true"
        assert [entry["Condition"] for entry in refusals] == [{"Bool": {"aws:SecureTransport": "false"}}]


def test_the_producer_policy_allows_sending_events_and_nothing_else(stack, emulator, workspace, endpoint):
    workspace.subscribe(endpoint)
    iam = emulator.client("iam")
    iam.create_user(UserName="producer")
    iam.attach_user_policy(UserName="producer", PolicyArn=stack.outputs["ProducerPolicyArn"])
    key = iam.create_access_key(UserName="producer")["AccessKey"]
    sqs = emulator.client_as("sqs", key["AccessKeyId"], key["SecretAccessKey"])

    for queue in FANOUT_LANES:
        sqs.send_message(QueueUrl=stack.outputs[queue], MessageBody=json.dumps(workspace.event()))

    endpoint.received(3)
    with pytest.raises(ClientError, match="AccessDenied"):
        sqs.receive_message(QueueUrl=stack.outputs["EventsQueueUrl"])
    for queue in DELIVERY_LANES:
        with pytest.raises(ClientError, match="AccessDenied"):
            sqs.send_message(QueueUrl=stack.outputs[queue], MessageBody="{}")


def test_the_triggers_take_the_concurrency_parameters(stack):
    limits = [stack.triggers()[queue].get("ScalingConfig", {}).get("MaximumConcurrency") for queue in LANES]

    assert limits == [5, 3, 5, 4, 4, 4, 4]


def test_every_queue_has_an_alarm_and_every_alarm_a_metric_that_exists():
    alarms = resources("AWS::CloudWatch::Alarm").values()
    watched = [alarm["Dimensions"][0]["Value"] for alarm in alarms if alarm["Namespace"] == "AWS/SQS"]
    ours = {alarm["MetricName"] for alarm in alarms if alarm["Namespace"] == "TookenWebhooks"}
    counted = re.findall(r"^    (\w+),$", (ROOT / "shared/src/metrics.rs").read_text(), re.MULTILINE)

    assert {value["Fn::GetAtt"][0] for value in watched} == set(resources("AWS::SQS::Queue"))
    assert {"RecordsHandedBack", "EventsWithWarnings"} <= ours <= set(counted)


def test_the_access_log_holds_nothing_that_a_caller_wrote():
    line = json.loads(resources("AWS::ApiGatewayV2::Stage")["HttpApiStage"]["AccessLogSettings"]["Format"])

    assert set(line) == {"time", "gateway_request_id", "request_id", "ip", "method", "status", "latency_ms", "error"}


def test_the_template_names_the_format_that_the_functions_write(stack, workspace):
    assert stack.outputs["ItemFormat"] == max(item["v"]["N"] for item in stack.items() if "v" in item)


def test_a_new_stack_has_no_dashboard_unless_it_asks(emulator, stack, spare_stack):
    names = [entry["DashboardName"] for entry in emulator.client("cloudwatch").list_dashboards()["DashboardEntries"]]

    assert f"{stack.name}-us-east-1" in names
    assert f"{spare_stack.name}-us-east-1" not in names


def test_a_batch_is_claimed_without_falling_back(stack, workspace, endpoint):
    workspace.subscribe(endpoint, ["token.used"])

    with stack.paused("BulkDeliveriesQueueUrl"):
        workspace.flood("token.used", 10)
        stack.drain("BulkEventsQueueUrl")

    endpoint.received(10)
    stack.drain("BulkDeliveriesQueueUrl")
    assert [line for line in stack.logs("delivery") if "claiming failed" in line.get("message", "")] == []


def test_logs_carry_the_ids_and_no_secret(stack, workspace, new_endpoint):
    endpoint = new_endpoint(500)
    webhook = workspace.subscribe(endpoint)
    event = workspace.call("POST", "/v1/events", workspace.event(), expect=202)
    delivery = endpoint.received()[0].headers["X-Tooken-Delivery"]
    endpoint.status = 200
    workspace.deliveries(webhook, "succeeded")

    line, *_ = wait_for(lambda: [line for line in stack.logs("delivery") if line.get("delivery") == delivery], "a log")

    assert (line["workspace"], line["event_id"], line["webhook"]) == (workspace.id, event["id"], webhook["id"])
    assert line["span"]["request_id"]
    everything = json.dumps([stack.logs(function) for function in FUNCTIONS])
    assert webhook["secret"] not in everything
    assert workspace.key not in everything


def test_the_functions_print_the_metrics_that_the_dashboard_draws(stack, emulator, workspace, endpoint):
    workspace.subscribe(endpoint)
    workspace.produce()
    endpoint.received()
    wait_for(lambda: stack.metric("delivery", "AttemptsSucceeded"), "the metrics to be printed")
    body = emulator.client("cloudwatch").get_dashboard(DashboardName=f"{stack.name}-us-east-1")["DashboardBody"]
    drawn = {tuple(row[:4]) for widget in json.loads(body)["widgets"] for row in widget["properties"]["metrics"]}

    printed = set()
    for line in stack.logs("fanout") + stack.logs("delivery"):
        for directive in line.get("_aws", {}).get("CloudWatchMetrics", []):
            assert directive["Dimensions"] == [["Stack"]]
            assert all(metric["Name"] in line for metric in directive["Metrics"])
            printed |= {
                (directive["Namespace"], metric["Name"], "Stack", line["Stack"]) for metric in directive["Metrics"]
            }

    assert printed <= drawn
    assert {"EventsIn", "DeliveriesQueued", "AttemptsSucceeded", "FirstAttemptLatency"} <= {row[1] for row in printed}


def test_lambda_may_delete_network_interfaces_after_the_function_has_left_the_vpc(stack, emulator):
    policy = emulator.client("iam").get_role_policy(RoleName=stack.role("delivery"), PolicyName="network-interfaces")
    allowed, denied = policy["PolicyDocument"]["Statement"]

    assert "ec2:DeleteNetworkInterface" in allowed["Action"]
    assert "ec2:CreateNetworkInterface" not in allowed["Action"]
    assert (denied["Effect"], list(denied["Condition"]["ArnEquals"])) == ("Deny", ["lambda:SourceFunctionArn"])
