"""Folders of built functions, each with its template and deploy script."""

import fcntl
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

from processes import ROOT, run

# The last release that stored each format.
FORMAT_1_COMMIT = "7f4de00"
FORMAT_2_COMMIT = "7e6ca14"
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tooken-webhooks"
# An old release shares no compiled crate with the checkout, and its speed is not under test.
UNOPTIMISED = "[profile.release]\nopt-level = 0\nlto = false\nstrip = true\n[profile.lambda]\ninherits = 'release'\n"


@contextmanager
def exclusively():
    """cargo-lambda zips the binaries after cargo has let go of them, when another build could replace them."""
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / "functions.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def prebuilt():
    """The folder that TOOKEN_BUILT names, if any."""
    return os.environ.get("TOOKEN_BUILT")


def current(folder):
    """This checkout's, in `folder`."""
    if prebuilt():
        shutil.copytree(Path(prebuilt()) / "lambda", folder / "lambda")
        for name in ("template.yaml", "deploy"):
            shutil.copy(ROOT / "infra" / name, folder)
    else:
        run(ROOT / "infra/build", "x86_64", folder)
    return folder


def released(commit, scratch):
    """A commit's, built from the git history once and then kept."""
    kept = CACHE / "releases" / commit
    if not kept.exists():
        run("git", "archive", "--output", scratch / "source.tar", commit)
        run("tar", "-xmf", "source.tar", cwd=scratch)
        manifest = scratch / "Cargo.toml"
        manifest.write_text(manifest.read_text().partition("[profile.release]")[0] + UNOPTIMISED)
        unfinished = kept.with_suffix(".unfinished")
        with exclusively():
            run(scratch / "infra/build", "x86_64", unfinished)
        unfinished.rename(kept)
    return kept
