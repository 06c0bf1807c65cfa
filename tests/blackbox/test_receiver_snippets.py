"""The verification code in docs/receivers.md, run as it stands on real deliveries."""

import json
import os
import runpy
import shutil
import subprocess
import textwrap
import tomllib
from pathlib import Path

import manual
import pytest
from processes import ROOT, run
from receiver import Request
from standardwebhooks import WebhookVerificationError

RUNNERS = Path(__file__).with_name("snippet-runners")
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tooken-webhooks"
SIGNATURES = ["x-tooken-signature", "x-tooken-signature-next"]


def snippet(heading, language):
    [code] = manual.code_blocks(manual.section("receivers.md", heading), language)
    return code


def python_function(folder, heading, name):
    module = folder / "snippet.py"
    module.write_text(snippet(heading, "python"))
    return runpy.run_path(str(module))[name]


def verdict(*command, body):
    result = run(*command, stdin=body)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def in_python(folder):
    function = python_function(folder, "Python", "verify")
    return lambda secret, request: function(secret, request.body, request.headers)


def in_node(folder):
    module = folder / "snippet.mjs"
    module.write_text(snippet("Node", "js"))
    runner = ["node", RUNNERS / "node.js", module.as_uri()]
    return lambda secret, request: verdict(*runner, secret, json.dumps(request.headers), body=request.body)


def in_rust(folder):
    project, target = shutil.copytree(RUNNERS / "rust", folder / "rust"), CACHE / "snippet-target"
    manifest = tomllib.loads((project / "Cargo.toml").read_text())
    assert tomllib.loads(snippet("Rust", "toml"))["dependencies"] == manifest["dependencies"]
    (project / "src" / "lib.rs").write_text(snippet("Rust", "rust"))
    # Not `run`, which turns off the proxy that Cargo may need.
    subprocess.run(["cargo", "build", "--locked", "--quiet", "--target-dir", target], cwd=project, check=True)

    def verify(secret, request):
        signatures = [request.headers[name] for name in SIGNATURES if name in request.headers]
        return verdict(target / "debug" / "snippet", secret, *signatures, body=request.body)

    return verify


@pytest.fixture(scope="module", params=[in_node, in_python, in_rust], ids=["node", "python", "rust"])
def verify(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("snippet"))


@pytest.fixture
def delivered(dev, receiver, webhook):
    event = '{"event": "token.used", "data": {"id": "tok_1",\r\n "name": "café 🔑"}}'
    return receiver.request_for(dev.api.call("POST", "/v1/events", event.encode(), 202)["id"])


def test_a_real_delivery_passes_and_a_tampered_one_fails(verify, webhook, delivered):
    assert verify(webhook["secret"], delivered) is True
    assert verify(webhook["secret"], delivered.tampered()) is False
    assert verify("whsec_another", delivered) is False


def test_a_missing_or_malformed_signature_fails_without_a_crash(verify, webhook, delivered):
    genuine = delivered.headers["x-tooken-signature"]
    forgeries = [{}] + [{SIGNATURES[0]: text} for text in ["", genuine[:32], f"{genuine}00", "é" * 64, "z" * 64]]

    for headers in forgeries:
        assert verify(webhook["secret"], Request(headers, delivered.body)) is False, headers


def test_either_secret_passes_during_an_overlap_and_only_the_new_one_after(verify, dev, receiver, webhook):
    secrets = [webhook["secret"], dev.api.rotate(webhook)]
    during = receiver.request_for(dev.api.publish())
    dev.api.call("DELETE", f"/v1/webhooks/{webhook['id']}/previous-secret", expect=204)
    after = receiver.request_for(dev.api.publish())

    assert [verify(secret, during) for secret in secrets] == [True, True]
    assert [verify(secret, after) for secret in secrets] == [False, True]


def test_the_standard_webhooks_snippet_also_covers_the_event_id(tmp_path, webhook, delivered):
    verified_event = python_function(tmp_path, "Standard Webhooks", "verified_event")

    assert verified_event(webhook["secret"], delivered.body, delivered.headers) == delivered.envelope
    for forged in [delivered.tampered(), Request(delivered.headers | {"webhook-id": "evt_other"}, delivered.body)]:
        with pytest.raises(WebhookVerificationError):
            verified_event(webhook["secret"], forged.body, forged.headers)


def test_so_does_the_one_for_node(tmp_path, webhook, delivered):
    (tmp_path / "node_modules").symlink_to(ROOT / "tests/node_modules")
    call = "console.log(JSON.stringify(verifiedEvent(...JSON.parse(process.argv[2]))));"
    (tmp_path / "snippet.mjs").write_text(snippet("Standard Webhooks", "js") + call)

    genuine, forged = (
        run("node", tmp_path / "snippet.mjs", json.dumps([webhook["secret"], delivered.body.decode(), headers]))
        for headers in (delivered.headers, delivered.headers | {"webhook-id": "evt_other"})
    )

    assert json.loads(genuine.stdout) == delivered.envelope
    assert "WebhookVerificationError" in forged.stderr


@pytest.mark.parametrize("language", ["js", "python"])
def test_the_dashboard_has_the_same_standard_webhooks_snippet(language):
    dashboard = (ROOT / "functions/api/dashboard/webhook/secret.js").read_text(encoding="utf-8")

    assert textwrap.indent(snippet("Standard Webhooks", language), "    ").rstrip() in dashboard
