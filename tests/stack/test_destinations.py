"""Queues and buses in a customer's account, with the emulator's IAM checks on."""

import http.client
import json
import secrets
import subprocess
from dataclasses import dataclass

import pytest
from deployment import LANES, Stack
from emulator_gaps import policy_document
from processes import attempt
from receiver import Request
from waiting import wait_for
from workspace import Workspace

# MiniStack takes a key of twelve digits as the root of that account.
ACCOUNT, OWN_ACCOUNT = "111122223333", "000000000000"


@pytest.fixture(scope="module")
def lending_stack(emulator, script):
    stack = Stack(emulator, "lending").deploy(script, AwsDestinations="true", RetrySchedule="1")
    yield stack
    stack.switch(*LANES, on=False)


@dataclass
class Customer:
    workspace: Workspace
    emulator: object

    def aws(self, service):
        return self.emulator.client_as(service, ACCOUNT, "test")

    def trust(self, condition=None):
        """The trust policy that the manual gives, or one with another condition."""
        settings = self.workspace.call("GET", "/v1/settings")
        statement = {
            "Effect": "Allow",
            "Action": "sts:AssumeRole",
            "Principal": {"AWS": settings["service"]["aws_principal"]},
        }
        condition = {"StringEquals": {"sts:ExternalId": settings["external_id"]}} if condition is None else condition
        return policy_document([statement | ({"Condition": condition} if condition else {})])

    def role(self, condition=None):
        made = self.aws("iam").create_role(
            RoleName=secrets.token_hex(6), AssumeRolePolicyDocument=self.trust(condition)
        )
        return made["Role"]["Arn"]

    def allow(self, role, action, resource):
        document = policy_document([{"Effect": "Allow", "Action": action, "Resource": resource}])
        self.aws("iam").put_role_policy(RoleName=role.split("/")[-1], PolicyName="write", PolicyDocument=document)

    def queue(self, suffix=""):
        name, attributes = secrets.token_hex(6) + suffix, {"FifoQueue": "true"} if suffix else {}
        url = self.aws("sqs").create_queue(QueueName=name, Attributes=attributes)["QueueUrl"]
        return url, f"arn:aws:sqs:us-east-1:{ACCOUNT}:{name}"

    def subscribe(self, arn, role, expect=201, **settings):
        new = {"url": arn, "role_arn": role, "events": ["token.used", "token.revoked"], **settings}
        return self.workspace.call("POST", "/v1/webhooks", new, expect)

    def messages(self, url, count):
        found, sqs = [], self.aws("sqs")

        def enough():
            wanted = {"MessageAttributeNames": ["All"], "MessageSystemAttributeNames": ["All"]}
            for message in sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10, **wanted).get("Messages", []):
                found.append(message)
                sqs.delete_message(QueueUrl=url, ReceiptHandle=message["ReceiptHandle"])
            return len(found) >= count

        wait_for(enough, f"{count} messages in the customer's queue")
        return found

    def failure(self, webhook):
        self.workspace.produce()
        return self.workspace.deliveries(webhook, "failed")[0]["attempts"][-1]["error"]


@pytest.fixture
def customer(lending_stack, emulator):
    return Customer(Workspace(lending_stack), emulator)


def as_request(message):
    headers = {name.lower(): value["StringValue"] for name, value in message["MessageAttributes"].items()}
    return Request(headers, message["Body"].encode())


def test_a_queue_gets_the_usual_body_signed_by_its_attributes_even_during_a_rotation(customer):
    (url, arn), role = customer.queue(), customer.role()
    customer.allow(role, "sqs:SendMessage", arn)
    webhook = customer.subscribe(arn, role)
    customer.workspace.call("POST", f"/v1/webhooks/{webhook['id']}/rotate-secret")

    customer.workspace.call("POST", "/v1/events", customer.workspace.event(name="not \uffff"), 202)
    customer.workspace.call("POST", f"/v1/webhooks/{webhook['id']}/test", expect=202)

    real, test = sorted(map(as_request, customer.messages(url, 2)), key=lambda it: "x-tooken-test" in it.headers)
    assert (real.envelope["event"], real.envelope["data"]["name"]) == ("token.revoked", "not \uffff")
    assert all(request.is_signed_with(webhook["secret"]) for request in (real, test))
    assert len(test.headers) == 9
    assert "MessageId" in customer.workspace.deliveries(webhook, "succeeded", 2)[0]["attempts"][0]["response_body"]


def test_a_fifo_queue_groups_by_token_and_drops_no_redelivery(customer):
    (url, arn), role = customer.queue(".fifo"), customer.role()
    customer.allow(role, "sqs:SendMessage", arn)
    webhook = customer.subscribe(arn, role)

    customer.workspace.produce()
    (delivery,) = customer.workspace.deliveries(webhook, "succeeded")
    customer.workspace.call("POST", f"/v1/webhooks/{webhook['id']}/deliveries/{delivery['id']}/redeliver", expect=202)

    assert [message["Attributes"]["MessageGroupId"] for message in customer.messages(url, 2)] == ["tok_9f2c"] * 2


def test_a_bus_gets_an_entry_for_each_event_of_a_batch(customer):
    (url, queue_arn), role, events = customer.queue(), customer.role(), customer.aws("events")
    bus = events.create_event_bus(Name="security")["EventBusArn"]
    events.put_rule(Name="all", EventBusName="security", EventPattern='{"source": ["tooken"]}')
    events.put_targets(Rule="all", EventBusName="security", Targets=[{"Id": "queue", "Arn": queue_arn}])
    from_rules = {"Effect": "Allow", "Principal": {"Service": "events.amazonaws.com"}, "Action": "sqs:SendMessage"}
    policy = policy_document([from_rules | {"Resource": queue_arn}])
    customer.aws("sqs").set_queue_attributes(QueueUrl=url, Attributes={"Policy": policy})
    customer.allow(role, "events:PutEvents", bus)
    webhook = customer.subscribe(bus, role, batch_size=100)
    uses = [customer.workspace.event("token.used") | {"id": f"evt_{number:02}"} for number in range(25)]

    customer.workspace.stack.send(json.dumps({"events": uses}), "RevocationsQueueUrl")

    entries = sorted(
        (json.loads(message["Body"]) for message in customer.messages(url, 25)), key=lambda it: it["detail"]["id"]
    )
    assert [(it["source"], it["detail-type"], it["detail"]["id"], it["detail"]["data"]) for it in entries] == [
        ("tooken", "token.used", use["id"], use["data"]) for use in uses
    ]
    assert [delivery["event_count"] for delivery in customer.workspace.deliveries(webhook, "succeeded")] == [25]


def test_a_refusal_says_what_to_change_and_a_recovery_follows_the_change(customer):
    (url, arn), role = customer.queue(), customer.role()
    webhook = customer.subscribe(arn, role)

    assert f"Allow the role sqs:SendMessage on {arn}" in customer.failure(webhook)["message"]
    assert customer.workspace.call("GET", f"/v1/webhooks/{webhook['id']}/health")["undelivered"] == 1
    customer.allow(role, "sqs:SendMessage", arn)
    customer.workspace.call("POST", f"/v1/webhooks/{webhook['id']}/recover", {"since": webhook["created_at"]}, 202)
    assert as_request(customer.messages(url, 1)[0]).envelope["event"] == "token.revoked"


def test_another_workspace_cannot_use_the_role(customer, lending_stack, emulator):
    (_, arn), role = customer.queue(), customer.role()
    customer.allow(role, "sqs:SendMessage", arn)
    other = Customer(Workspace(lending_stack), emulator)

    error = other.failure(other.subscribe(arn, role))

    assert error["kind"] == "role"
    assert f"sts:ExternalId is {other.workspace.call('GET', '/v1/settings')['external_id']}" in error["message"]


@pytest.mark.parametrize("condition", [{}, {"StringLike": {"sts:ExternalId": "tooken-*"}}])
def test_a_role_that_is_open_to_others_is_refused_when_saved_and_when_it_becomes_so(customer, condition):
    (_, arn), role = customer.queue(), customer.role()
    customer.allow(role, "sqs:SendMessage", arn)
    assert "without this workspace's external_id" in customer.subscribe(arn, customer.role(condition), 422)["message"]

    webhook = customer.subscribe(arn, role)
    customer.aws("iam").update_assume_role_policy(
        RoleName=role.split("/")[-1], PolicyDocument=customer.trust(condition)
    )
    assert "without this workspace's external_id" in customer.failure(webhook)["message"]


def test_what_cannot_work_is_refused_by_name(customer):
    (_, arn), role = customer.queue(), customer.role()
    for url, role_arn, settings, mention in [
        (arn.replace(ACCOUNT, OWN_ACCOUNT), role, {}, "url: is in the service's own AWS account"),
        (arn, role.replace(ACCOUNT, OWN_ACCOUNT), {}, "role_arn: is in the service's own AWS account"),
        (arn.replace("sqs", "sns"), role, {}, "url: is not the ARN"),
        (arn, None, {}, "role_arn: is required"),
        ("https://example.com/", role, {}, "role_arn: needs url"),
        (arn, role, {"format": "slack"}, "format: does not apply"),
        (arn, role, {"headers": {"X-Team": "a"}}, "headers: does not apply"),
    ]:
        assert mention in customer.subscribe(url, role_arn, 422, **settings)["message"]


def test_only_a_stack_that_turns_them_on_may_assume_a_role(stack, lending_stack, emulator):
    def grants(stack, function):
        iam, role = emulator.client("iam"), stack.role(function)
        attached = iam.list_attached_role_policies(RoleName=role)["AttachedPolicies"]
        documents = [
            iam.get_policy_version(PolicyArn=it["PolicyArn"], VersionId="v1")["PolicyVersion"]["Document"]
            for it in attached
        ]
        documents.append(iam.get_role_policy(RoleName=role, PolicyName=function)["PolicyDocument"])
        return [
            (it["Effect"], it["Resource"])
            for one in documents
            for it in one["Statement"]
            if "sts:AssumeRole" in it["Action"]
        ]

    others_only = [("Allow", "arn:aws:iam::*:role/*"), ("Deny", f"arn:aws:iam::{OWN_ACCOUNT}:role/*")]
    assert [grants(lending_stack, name) for name in ("api", "delivery", "fanout")] == [others_only, others_only, []]
    assert [grants(stack, name) for name in ("api", "delivery", "fanout")] == [[], [], []]


def test_dev_says_what_it_needs_and_with_that_delivers(emulator, lending_stack, tmp_path):
    dev = [lending_stack.command, "dev", "--json", "--listen", "127.0.0.1:0", "--data-dir", tmp_path]
    environment = emulator.environment | {"TOOKEN_AWS_DESTINATIONS": "true"}
    refused = attempt(*dev, env=environment | {"AWS_ACCESS_KEY_ID": ""})
    assert (refused.returncode, "AWS_ACCESS_KEY_ID is not set" in refused.stderr) == (1, True)

    with subprocess.Popen(dev, env=environment, stdout=subprocess.PIPE) as process:
        try:
            customer = Customer(DevWorkspace(json.loads(process.stdout.readline())), emulator)
            (url, arn), role = customer.queue(), customer.role()
            customer.allow(role, "sqs:SendMessage", arn)
            webhook = customer.subscribe(arn, role)
            customer.workspace.call("POST", f"/v1/webhooks/{webhook['id']}/test", {})
            assert as_request(customer.messages(url, 1)[0]).is_signed_with(webhook["secret"])
        finally:
            process.terminate()


@dataclass
class DevWorkspace:
    ready: dict

    def call(self, method, path, body=None, _expect=None):
        connection = http.client.HTTPConnection(self.ready["url"].removeprefix("http://"))
        headers = {"Authorization": f"Bearer {self.ready['api_key']}"}
        connection.request(method, path, None if body is None else json.dumps(body), headers)
        return json.load(connection.getresponse())
