"""The binaries in the zips, alone and under `cargo lambda watch` with the samples in events/lambda."""

import json
import re
import secrets
import zipfile
from contextlib import ExitStack

import pytest
from processes import FUNCTIONS, ROOT, attempt, background, free_port, is_listening, run
from waiting import wait_for

SAMPLES = ROOT / "events/lambda"
SAMPLE_KEY = "tok_live_YOUR_KEY"
SAMPLE_WEBHOOK = "wh_000000000000000000000000"
SAMPLE_DELIVERY = "dlv_3f7a1c9e5b2d48f0a6c4e8d1b7935a20"
API_STATUSES = {"api-create-webhook": 401, "api-health": 200, "api-list-webhooks-rest": 401}


@pytest.fixture(scope="module")
def binaries(built, tmp_path_factory):
    folder = tmp_path_factory.mktemp("binaries")
    for function in FUNCTIONS:
        with zipfile.ZipFile(built / function / "bootstrap.zip") as archive:
            (folder / function).write_bytes(archive.read("bootstrap"))
        (folder / function).chmod(0o755)
    return folder


@pytest.fixture(scope="module")
def invoke(stack, emulator, binaries):
    """The watcher is handed the built binaries: compiling its own would rebuild every dependency three times."""
    port = free_port()
    address = ["--invoke-address", "127.0.0.1", "--invoke-port", str(port)]
    log = binaries / "watch.log"

    def invoke(sample, replacements=()):
        text = (SAMPLES / f"{sample}.json").read_text()
        for placeholder, value in dict(replacements).items():
            text = text.replace(placeholder, value)
        function = sample.split("-")[0]
        command = ["cargo", "lambda", "invoke", *address, function, "--data-ascii", text]
        return json.loads(run(*command, env=emulator.environment, timeout=120))

    with ExitStack() as processes:
        watch = ["cargo", "lambda", "watch", *address, "--only-lambda-apis"]
        processes.enter_context(background(*watch, log=log, cwd=ROOT, env=emulator.environment))
        wait_for(lambda: is_listening(port), "cargo lambda watch")
        for function in FUNCTIONS:
            runtime = {
                "AWS_LAMBDA_RUNTIME_API": f"http://127.0.0.1:{port}/.rt/{function}",
                "AWS_LAMBDA_FUNCTION_NAME": function,
                "AWS_LAMBDA_FUNCTION_VERSION": "1",
                "AWS_LAMBDA_FUNCTION_MEMORY_SIZE": "128",
            }
            environment = emulator.environment | stack.function(function)["Environment"]["Variables"] | runtime
            processes.enter_context(background(binaries / function, log=log, env=environment))
        yield invoke


@pytest.mark.parametrize("sample", sorted(file.stem for file in SAMPLES.iterdir()))
def test_a_sample_is_handled_as_it_stands(invoke, sample):
    answer = invoke(sample)

    if sample.startswith("api-"):
        assert answer["statusCode"] == API_STATUSES[sample]
    else:
        assert answer == {"batchItemFailures": []}


def test_the_api_samples_work_with_a_key(invoke, workspace):
    created = invoke("api-create-webhook", {SAMPLE_KEY: workspace.key})
    listed = invoke("api-list-webhooks-rest", {SAMPLE_KEY: workspace.key})

    assert created["statusCode"] == 201
    assert [webhook["id"] for webhook in json.loads(listed["body"])["data"]] == [json.loads(created["body"])["id"]]


@pytest.mark.parametrize("sample", ["fanout-token-revoked", "delivery-first-attempt"])
def test_a_queue_sample_reaches_a_webhook(invoke, workspace, endpoint, sample):
    webhook = workspace.subscribe(endpoint)
    unused_delivery = f"dlv_{secrets.token_hex(16)}"

    invoke(sample, {"ws_acme": workspace.id, SAMPLE_WEBHOOK: webhook["id"], SAMPLE_DELIVERY: unused_delivery})

    (request,) = endpoint.received()
    assert request.envelope["event"] == "token.revoked"
    assert request.is_signed_with(webhook["secret"])


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_binary_needs_no_glibc_newer_than_lambda_s(binaries, function):
    versions = re.findall(r"GLIBC_(\d+)\.(\d+)", run("readelf", "--version-info", binaries / function))

    assert max((int(major), int(minor)) for major, minor in versions) <= (2, 34)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_bad_setting_stops_start_up_by_name(emulator, binaries, function):
    result = attempt(binaries / function, env=emulator.environment | {"TOOKEN_RETRY_SCHEDULE": "soon"}, timeout=120)

    assert result.returncode == 1
    assert "TOOKEN_RETRY_SCHEDULE" in result.stderr


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_zip_is_at_most_4_mb(built, function):
    assert (built / function / "bootstrap.zip").stat().st_size <= 4_500_000
