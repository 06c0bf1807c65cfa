"""Generates the libraries' types from what `dev` serves as /openapi.json. Run it through clients/generate."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.request import ProxyHandler, build_opener

CLIENTS = Path(__file__).resolve().parent
NOTICE = "Generated from /openapi.json by clients/generate. Do not edit."
# What the libraries send and read. Whatever these refer to comes with them.
USED = ["KnownEvent", "NewEvent", "Published", "BatchResult", "EventList", "NewKey"]
PYTHON_OPTIONS = """
    --input-file-type openapi --output-model-type typing.TypedDict --target-python-version 3.11 --formatters builtin
    --no-use-closed-typed-dict --use-schema-description --use-field-description --use-double-quotes
    --disable-future-imports
""".split()  # noqa: SIM905

Json = dict[str, Any]


def served_document(command: str) -> Json:
    settings = {name: value for name, value in os.environ.items() if not name.startswith("TOOKEN_")}
    with TemporaryDirectory() as folder:
        arguments = [command, "dev", "--json", "--listen", "127.0.0.1:0", "--data-dir", folder]
        with subprocess.Popen(arguments, stdout=subprocess.PIPE, env=settings) as dev:
            try:
                url = json.loads(dev.stdout.readline() if dev.stdout else "")["url"]
                with build_opener(ProxyHandler({})).open(f"{url}/openapi.json") as answer:
                    return dict(json.load(answer))
            finally:
                dev.kill()


def used_schemas(document: Json) -> Json:
    """The schemas in `USED`. An event is its request's body with the id, which travels in a header."""
    schemas = dict(document["components"]["schemas"])
    events = [
        hook["post"]["requestBody"]["content"]["application/json"]["schema"] for hook in document["webhooks"].values()
    ]
    event_id = {"type": "string", "description": "The same on every attempt and redelivery. Deduplicate by it."}
    for name in references(events):
        body = schemas[name]
        schemas[name] = body | {
            "required": ["id", *body["required"]],
            "properties": {"id": event_id} | body["properties"],
        }
    schemas["KnownEvent"] = {"oneOf": events}

    names: set[str] = set()
    found = set(USED)
    while new := found - names:
        names |= new
        found = references([schemas[name] for name in new])
    return {name: schemas[name] for name in sorted(names)}


def references(value: object) -> set[str]:
    return set(re.findall(r'"#/components/schemas/(\w+)"', json.dumps(value)))


def generated(document: Json) -> dict[Path, str]:
    """What each generated file should hold."""
    used = {key: document[key] for key in ("openapi", "info")} | {"components": {"schemas": used_schemas(document)}}
    types = json.dumps(list(document["webhooks"]))
    with TemporaryDirectory() as folder:
        source = Path(folder, "openapi.json")
        source.write_text(json.dumps(used), encoding="utf-8")
        typescript = output(CLIENTS / "node_modules/.bin/openapi-typescript", source)
        header = f'"""{NOTICE}"""\n\n# fmt: off'
        python = output(
            sys.executable,
            "-m",
            "datamodel_code_generator",
            "--input",
            source,
            "--custom-file-header",
            header,
            *PYTHON_OPTIONS,
        )
    return {
        CLIENTS / "typescript/src/schema.ts": (
            f"// {NOTICE}\n\n{typescript[typescript.index('export ') :]}\n\nexport const EVENT_TYPES: readonly string[] = {types};\n"
        ),
        CLIENTS / "python/src/tooken_webhooks/schema.py": f"{python}\n\n\nEVENT_TYPES: list[str] = {types}\n",
    }


def output(*command: str | Path) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, encoding="utf-8").stdout.strip()


if __name__ == "__main__":
    for path, text in generated(served_document(sys.argv[1])).items():
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path.relative_to(CLIENTS.parent)}")
