"""infra/deploy, and changing a stack that is at work."""

import base64
import hashlib
import json
import re
import shutil
import zipfile

import pytest
from emulator import REGION
from processes import ROOT, attempt, run
from workspace import Workspace

DEPLOY = ROOT / "infra/deploy"
NO_SUCH_KEY = "arn:aws:secretsmanager:us-east-1:000000000000:secret:none-AbCdEf"


def test_it_prints_the_urls_and_how_to_make_the_first_key(stack):
    assert stack.outputs["ApiUrl"] in stack.deploy_output
    assert stack.outputs["EventsQueueUrl"] in stack.deploy_output
    assert f"keys create --stack {stack.name} --workspace" in stack.deploy_output


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["RetrySchedul=1"], "no parameter is called 'RetrySchedul'"),
        (["Architecture=sparc"], "x86_64 or arm64"),
        (["--stack", "my_stack"], "letters, digits and hyphens"),
        (["--stack"], "--stack needs a value"),
        (["production"], "neither an option nor Parameter=Value"),
        (["--stack", "typo", "RetrySchedule=1,soon"], "whole numbers from 0 to 86400"),
        (["--stack", "typo", "ExpiryWarningDays=7,366"], "whole numbers from 1 to 365"),
        (["--stack", "typo", "DomainName=webhooks.example.com"], "both DomainName and CertificateArn"),
        (["--stack", "typo", "DeliverySecurityGroupIds=sg-0123abcd"], "both DeliverySubnetIds and"),
        (["--stack", "typo", "ExistingTableName=kept"], "give ExistingKeyArn too"),
        (["--stack", "typo", f"ExistingKeyArn={NO_SUCH_KEY}"], "check ExistingKeyArn"),
        (["--stack", "spare", "ExistingTableName=misspelt"], "check ExistingTableName"),
    ],
)
def test_it_names_a_mistake_in_its_arguments(emulator, script, spare_stack, arguments, complaint):
    result = attempt(script, *arguments, env=emulator.aws_cli_environment)

    assert result.returncode == 1
    assert complaint in result.stderr


@pytest.mark.parametrize("missing", ["aws", "cargo", "cargo-lambda"])
def test_it_names_a_missing_tool(emulator, tmp_path, missing):
    for tool in {"bash", "dirname", "mktemp", "rm", "aws", "cargo", "cargo-lambda"} - {missing}:
        (tmp_path / tool).symlink_to(shutil.which(tool))

    result = attempt(DEPLOY, env=emulator.aws_cli_environment | {"PATH": str(tmp_path)})

    assert result.returncode == 1
    assert f"{'AWS CLI' if missing == 'aws' else missing} is missing" in result.stderr


@pytest.mark.parametrize(("unset", "complaint"), [("REGION", "--region"), ("ACCESS_KEY", "credentials")])
def test_it_names_what_the_aws_set_up_lacks(emulator, unset, complaint):
    environment = {name: value for name, value in emulator.aws_cli_environment.items() if unset not in name}

    result = attempt(DEPLOY, env=environment)

    assert result.returncode == 1
    assert complaint in result.stderr.splitlines()[-1]


def test_it_leaves_an_unrelated_stack_of_the_same_name_alone(emulator):
    template = json.dumps({"Resources": {"Topic": {"Type": "AWS::SNS::Topic"}}})
    emulator.client("cloudformation").create_stack(StackName="billing", TemplateBody=template)

    result = attempt(DEPLOY, "--stack", "billing", env=emulator.aws_cli_environment)

    assert result.returncode == 1
    assert "not a tooken-webhooks stack" in result.stderr


def test_deploying_again_with_a_retry_in_flight_loses_nothing(spare_stack, script, new_endpoint):
    workspace, endpoint = Workspace(spare_stack), new_endpoint(500)
    webhook = workspace.subscribe(endpoint)
    outputs = spare_stack.outputs
    workspace.produce()
    endpoint.received()

    spare_stack.deploy(script, RetentionDays=7)
    endpoint.status = 200

    settings = spare_stack.function("delivery")["Environment"]["Variables"]
    assert (settings["TOOKEN_RETENTION_DAYS"], settings["TOOKEN_ALLOWED_NETWORKS"]) == ("7", "127.0.0.0/8")
    assert spare_stack.outputs == outputs
    assert "migrate" not in spare_stack.deploy_output
    (delivery,) = workspace.deliveries(webhook, "succeeded")
    assert len(delivery["attempts"]) > 1
    assert all(request.is_signed_with(webhook["secret"]) for request in endpoint.requests)


def test_cargo_lambda_deploy_replaces_one_function_s_code_and_nothing_else(
    emulator, spare_stack, built, endpoint, tmp_path
):
    workspace = Workspace(spare_stack)
    webhook = workspace.subscribe(endpoint)
    name = f"{spare_stack.name}-delivery"
    # A comment makes a zip that differs from the deployed one, without another build.
    changed = shutil.copytree(built, tmp_path / "lambda") / "delivery/bootstrap.zip"
    with zipfile.ZipFile(changed, "a") as archive:
        archive.comment = b"changed"

    def everything_but_the_code():
        function = spare_stack.function("delivery")
        kept = ("Role", "Environment", "Timeout", "MemorySize", "Architectures", "LoggingConfig")
        return [function[key] for key in kept], [trigger["UUID"] for trigger in spare_stack.triggers().values()]

    before = everything_but_the_code()
    options = ["--region", REGION, "--endpoint-url", emulator.url, "--lambda-dir", tmp_path / "lambda"]

    run("cargo", "lambda", "deploy", *options, "--binary-name", "delivery", name, env=emulator.environment)

    digest = base64.b64encode(hashlib.sha256(changed.read_bytes()).digest()).decode()
    assert spare_stack.function("delivery")["CodeSha256"] == digest
    assert everything_but_the_code() == before
    workspace.produce()
    assert endpoint.received()[0].is_signed_with(webhook["secret"])


def test_the_manual_s_cargo_lambda_deploy_names_a_region():
    lines = re.findall(r"^cargo lambda deploy .*", (ROOT / "docs/stack.md").read_text(), re.MULTILINE)

    assert lines
    assert all("--region" in line for line in lines)
