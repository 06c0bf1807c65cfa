"""The generated types: that they are current, true to what is sent, and of use to a type checker."""

import json
import sys

import write_types
from installed import CLIENTS, WITH_FLASK, succeed


def test_the_generated_types_are_not_stale(dev):
    expected = write_types.generated(dev.api.get("/openapi.json"))

    stale = [path.name for path, text in expected.items() if path.read_text(encoding="utf-8") != text]

    assert stale == [], "run clients/generate"


def test_tsc_narrows_events_and_accepts_a_sample_of_each_type(typescript, dev):
    samples = [{"id": "evt_1"} | kind["sample"] for kind in dev.api.get("/v1/event-types")["data"]]
    source = f"import type {{ KnownEvent }} from '@tooken/webhooks';\nexport const all: KnownEvent[] = {json.dumps(samples)};"
    (typescript.folder / "samples.ts").write_text(source)
    # As on a server, which has no DOM.
    options = ["--noEmit", "--strict", "--module", "nodenext", "--lib", "es2022", "--types", "node"]

    succeed(CLIENTS / "node_modules/.bin/tsc", *options, "typed.ts", "samples.ts", cwd=typescript.folder)


def test_the_package_has_the_frames_code_and_its_types(typescript):
    source = "import { mountDashboard } from '@tooken/webhooks/embed';\nconsole.log(typeof mountDashboard);"
    (typescript.folder / "frame.ts").write_text(source)
    options = ["--strict", "--module", "nodenext", "--skipLibCheck", "--typeRoots", "none"]

    succeed(CLIENTS / "node_modules/.bin/tsc", *options, "frame.ts", cwd=typescript.folder)

    assert succeed("node", typescript.folder / "frame.js") == "function\n"


def test_mypy_narrows_events_and_accepts_a_sample_of_each_type(python, dev):
    samples = [{"id": "evt_1"} | kind["sample"] for kind in dev.api.get("/v1/event-types")["data"]]
    source = f"from tooken_webhooks import KnownEvent\nALL: list[KnownEvent] = {samples!r}"
    (python.folder / "samples.py").write_text(source)

    options = ["--strict", "--python-executable", python.interpreter]
    succeed(sys.executable, "-m", "mypy", *options, "typed.py", "samples.py", cwd=python.folder, **WITH_FLASK)
