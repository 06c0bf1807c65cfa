"""The forms in which the product is handed out, each used outside the checkout."""

import json
import re
import shutil
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import builds
import pytest
from deployment import Stack
from processes import ROOT, attempt, background, run
from waiting import wait_for
from workspace import Workspace

OFFERED = ["domain", "shared", "api", "fanout", "delivery", "webhooks"]
CRATES = [f"tooken-{name}" for name in [*OFFERED, "bench", "receiver"]]


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    with builds.exclusively():
        packed = run(ROOT / "infra/package", "x86_64", tmp_path_factory.mktemp("dist")).strip()
    folder = tmp_path_factory.mktemp("unpacked")
    run("tar", "-xzf", packed, "-C", folder)
    (contents,) = folder.iterdir()
    assert Path(packed).name == f"{contents.name}.tar.gz"
    return contents


@pytest.fixture
def archived_command(archive):
    return archive / "tooken-webhooks"


@pytest.fixture
def installed_command(tmp_path):
    """Built from the last commit, not from the working tree."""
    run("cargo", "install", "--locked", "--git", ROOT.as_uri(), "--root", tmp_path, "tooken-webhooks", cwd=tmp_path)
    return tmp_path / "bin/tooken-webhooks"


def test_the_archive_deploys_and_delivers_without_a_rust_toolchain(emulator, archive, endpoint, tmp_path):
    for tool in ("aws", "bash", "cat", "dirname", "grep", "mktemp", "rm", "sed"):
        (tmp_path / tool).symlink_to(shutil.which(tool))
    without_rust = emulator.aws_cli_environment | {"PATH": str(tmp_path)}
    stack = Stack(emulator, "from-archive", archive / "tooken-webhooks")

    stack.deploy(archive / "deploy", without_rust, AllowedNetworks="127.0.0.0/8")

    workspace = Workspace(stack)
    webhook = workspace.subscribe(endpoint)
    workspace.produce()
    assert endpoint.received()[0].is_signed_with(webhook["secret"])


def test_the_archive_refuses_another_architecture(emulator, archive):
    result = attempt(archive / "deploy", "Architecture=arm64", env=emulator.aws_cli_environment)

    assert result.returncode == 1
    assert "built for x86_64" in result.stderr


@pytest.mark.parametrize("command", ["archived_command", "installed_command"])
def test_the_command_runs_the_demo_and_serves_the_dashboard(request, command, tmp_path):
    demo = [request.getfixturevalue(command), "dev", "--demo", "--json", "--listen", "127.0.0.1:0"]
    log = tmp_path / "demo.log"

    with background(*demo, log=log, cwd=tmp_path) as process:
        wait_for(lambda: process.poll() is not None or "verified" in log.read_text(), "the demo to verify")

        assert process.poll() is None, log.read_text()
        url = json.loads(re.search(r'^\{.*"api_key".*', log.read_text(), re.MULTILINE)[0])["url"]
        fetch = build_opener(ProxyHandler({})).open
        assert b"assets/app.js" in fetch(url).read()
        assert b"modules['app.js']" in fetch(f"{url}/assets/app.js").read()


def test_the_packaged_crates_compile_from_their_own_files(tmp_path):
    """Cargo's own verification compiles the AWS SDK anew for each crate. This reuses the release build's."""
    # A lock file can't be made for a crate that depends on an unpublished one, as the benchmark does.
    flags = ["--workspace", "--locked", "--allow-dirty", "--no-verify", "--exclude-lockfile"]
    run("cargo", "package", *flags, "--target-dir", tmp_path)
    unpacked = tmp_path / "unpacked"
    for name in CRATES:
        (crate,) = (tmp_path / "package").glob(f"{name}-[0-9]*.crate")
        (unpacked / name).mkdir(parents=True)
        # A crate's files carry a fixed date, by which cargo would take an earlier build for fresh.
        run("tar", "-xzmf", crate, "--strip-components=1", "-C", unpacked / name)
    manifest = (ROOT / "Cargo.toml").read_text()
    lines = [
        f'[workspace]\nresolver = "3"\nmembers = {json.dumps(CRATES)}',
        *(f'[patch.crates-io.{name}]\npath = "{name}"' for name in CRATES),
        manifest[manifest.index("[profile.release]") :],
    ]
    (unpacked / "Cargo.toml").write_text("\n".join(lines))
    shutil.copy(ROOT / "Cargo.lock", unpacked)
    unoptimised = [f"--config=profile.release.package.{name}.opt-level=0" for name in CRATES]

    report = run("cargo", "build", *unoptimised, "--release", "--workspace", "--message-format=json", cwd=unpacked)

    artifacts = [json.loads(line) for line in report.splitlines()]
    compiled = {Path(entry["manifest_path"]).parent for entry in artifacts if entry.get("fresh") is False}
    assert {unpacked / name for name in CRATES} <= compiled
