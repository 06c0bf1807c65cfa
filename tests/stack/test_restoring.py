"""A new stack on what an earlier one left, and a stack on a table from a backup."""

import pytest
from deployment import LANES, Stack
from processes import FUNCTIONS
from receiver import Receiver
from waiting import from_now, wait_for
from workspace import Workspace

SETTINGS = {"AllowedNetworks": "127.0.0.0/8", "RetrySchedule": ",".join(["8"] * 20)}
DOMAIN = "webhooks.example.com"


@pytest.fixture(scope="module")
def network(emulator):
    """The optional parameters that need a stack to show on, which the second stack here lends itself to."""
    ec2 = emulator.client("ec2")
    vpc = ec2.create_vpc(CidrBlock="10.0.0.0/16")["Vpc"]["VpcId"]
    subnets = [ec2.create_subnet(VpcId=vpc, CidrBlock=f"10.0.{n}.0/24")["Subnet"]["SubnetId"] for n in (1, 2)]
    group = ec2.create_security_group(VpcId=vpc, GroupName="delivery", Description="delivery")["GroupId"]
    return {
        "DeliverySubnetIds": ",".join(subnets),
        "DeliverySecurityGroupIds": group,
        "DomainName": DOMAIN,
        "CertificateArn": emulator.client("acm").request_certificate(DomainName=DOMAIN)["CertificateArn"],
    }


@pytest.fixture(scope="module")
def drill(emulator, script, certificates, network):
    """Deletes a stack with a retry and a timer pending, and deploys another on its table and key."""
    with Receiver(certificates, 500) as endpoint:
        first = Stack(emulator, "first").deploy(script, **SETTINGS)
        workspace = Workspace(first)
        webhook = workspace.subscribe(endpoint, ["token.created", "token.expired"])
        workspace.produce("token.created", expires_at=from_now(seconds=20))
        wait_for(lambda: first.schedules(workspace.id), "the expiry schedule")
        first.switch("EventsQueueUrl", on=False)
        endpoint.received()
        first.switch(*LANES, on=False)
        log = f"/v1/webhooks/{webhook['id']}/deliveries"
        wait_for(lambda: workspace.call("GET", log)["data"][0]["attempts"], "the failure to be recorded")
        first.delete()
        kept = {"ExistingTableName": first.outputs["TableName"], "ExistingKeyArn": first.outputs["EncryptionKeyArn"]}
        workspace.stack = Stack(emulator, "second").deploy(script, **SETTINGS, **kept, **network)
        yield workspace, webhook, endpoint


def test_a_deleted_stack_s_retry_and_timer_arrive_from_its_successor_with_the_old_secret(emulator, drill):
    workspace, webhook, endpoint = drill
    assert not emulator.client("sqs").list_queues(QueueNamePrefix="first").get("QueueUrls")
    assert "restore --stack second" in workspace.stack.deploy_output
    assert workspace.stack.count(*LANES) == 0
    endpoint.requests.clear()
    endpoint.status = 200

    printed = workspace.stack.cli("restore")

    assert "1 pending deliveries and 1 expiry timers" in printed
    retry, expiry = endpoint.first("token.created"), endpoint.first("token.expired")
    assert int(retry.headers["X-Tooken-Attempt"]) > 1
    assert retry.is_signed_with(webhook["secret"])
    assert expiry.is_signed_with(webhook["secret"])
    workspace.deliveries(webhook, "succeeded", 2)
    workspace.stack.drain(*LANES)
    assert "0 pending deliveries and 0 expiry timers" in workspace.stack.cli("restore")
    assert len(endpoint.requests) == 2


def test_only_delivery_may_join_the_vpc_and_the_domain_maps_to_the_api(emulator, drill):
    """MiniStack drops a function's VpcConfig, so the grant under the same condition is all that shows."""
    stack = drill[0].stack

    policies = {name: emulator.client("iam").list_role_policies(RoleName=stack.role(name)) for name in FUNCTIONS}
    (mapping,) = emulator.client("apigatewayv2").get_api_mappings(DomainName=DOMAIN)["Items"]

    assert [name for name in FUNCTIONS if "network-interfaces" in policies[name]["PolicyNames"]] == ["delivery"]
    interfaces = emulator.client("iam").get_role_policy(
        RoleName=stack.role("delivery"), PolicyName="network-interfaces"
    )
    assert "ec2:CreateNetworkInterface" in str(interfaces["PolicyDocument"])
    assert mapping["ApiId"] in stack.outputs["ApiUrl"]
    assert stack.outputs["DomainTarget"] in stack.deploy_output
    assert f'"https://{DOMAIN}/' in stack.cli("keys", "create", "--workspace", "ws_acme")


def test_a_stack_moves_to_a_table_from_a_backup_which_regains_its_settings(emulator, script, drill, new_endpoint):
    stack, dynamo, endpoint = drill[0].stack, emulator.client("dynamodb"), new_endpoint()
    workspace = Workspace(stack)
    webhook = workspace.subscribe(endpoint)
    workspace.produce("token.created", expires_at=from_now(days=30))
    (schedule,) = wait_for(lambda: stack.schedules(workspace.id), "the expiry schedule")
    source = stack.outputs["TableName"]
    dynamo.restore_table_to_point_in_time(
        SourceTableName=source, TargetTableName="restored", UseLatestRestorableTime=True
    )
    workspace.call("DELETE", f"/v1/webhooks/{webhook['id']}", expect=204)

    def settings():
        lifetime = dynamo.describe_time_to_live(TableName="restored")["TimeToLiveDescription"]
        backups = dynamo.describe_continuous_backups(TableName="restored")["ContinuousBackupsDescription"]
        return lifetime.get("AttributeName"), backups["PointInTimeRecoveryDescription"]["PointInTimeRecoveryStatus"]

    stack.deploy(script, ExistingTableName="restored")
    assert settings() == (None, "DISABLED")
    stack.cli("restore")

    assert settings() == ("ttl", "ENABLED")
    stack.drain(*LANES)
    assert stack.schedules(workspace.id) == [schedule]
    workspace.produce()
    assert endpoint.received()[0].is_signed_with(webhook["secret"])


def test_restore_sends_nothing_with_a_key_that_is_not_the_table_s(emulator, drill):
    stack, manager = drill[0].stack, emulator.client("secretsmanager")
    key = {"SecretId": stack.outputs["EncryptionKeyArn"]}
    right = manager.get_secret_value(**key)["SecretString"]

    manager.put_secret_value(**key, SecretString="a-key-that-encrypted-none-of-these-webhooks")
    result = stack.try_cli("restore")
    manager.put_secret_value(**key, SecretString=right)

    assert (result.returncode, result.stdout) == (1, "")
    assert "ExistingKeyArn" in result.stderr
