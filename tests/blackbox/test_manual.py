"""The manual's links, and its tables against the real API."""

import json
import re
import shlex

import manual
import pytest
from client import Api
from processes import ROOT, tooken


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", manual.without_code_blocks(path.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(path):
    return re.findall(r"\]\(([^)\s]+)\)", manual.without_code_blocks(path.read_text(encoding="utf-8")))


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = (page.parent / name).resolve() if name else page
    return target.is_relative_to(ROOT) and target.exists() and (not anchor or anchor in anchors(target))


def test_every_relative_link_and_anchor_resolves():
    pages = [*manual.PAGES, ROOT / "CONTRIBUTING.md", ROOT / "SECURITY.md"]
    relative = [(page, link) for page in pages for link in links(page) if not re.match(r"\w+:", link)]
    assert relative

    assert [f"{page.name}: {link}" for page, link in relative if not resolves(page, link)] == []


def test_one_version_is_in_the_command_the_libraries_and_the_stack():
    def version_in(path, pattern):
        return re.search(pattern, (ROOT / path).read_text(encoding="utf-8"), re.MULTILINE)[1]

    versions = {
        version_in("Cargo.toml", r'^version = "(.*)"'),
        version_in("clients/python/pyproject.toml", r'^version = "(.*)"'),
        version_in("clients/typescript/package.json", r'"version": "(.*)"'),
        version_in("infra/template.yaml", r"^  Version:\n.*\n    Value: (.*)"),
    }

    assert versions == {tooken("--version").stdout.split()[1]}


def test_the_readme_links_to_every_page():
    readme, *pages = manual.PAGES

    assert [page.name for page in pages if f"docs/{page.name}" not in links(readme)] == []


@pytest.mark.parametrize("keyword", ["function", "def"])
def test_verify_takes_the_same_arguments_in_the_manual_and_the_dashboard(keyword):
    dashboard = (ROOT / "functions/api/dashboard/webhook/secret.js").read_text(encoding="utf-8")

    [signature] = re.findall(rf"{keyword} verify\(.*\)", manual.page("receivers.md"))

    assert signature in dashboard


def test_the_routes_and_error_codes_are_those_of_openapi(dev):
    document = dev.api.get("/openapi.json")
    routes = {f"{method.upper()} {path}" for path, methods in document["paths"].items() for method in methods}
    schemas = document["components"]["schemas"]

    assert {row[0].strip("`") for row in manual.table_rows(manual.section("api.md", "Routes"))} == routes
    assert re.findall(r"^\| \d+ \| `(\w+)`", manual.page("api.md"), re.MULTILINE) == schemas["ErrorCode"]["enum"]
    kinds = manual.table_rows(manual.section("api-deliveries.md", "The delivery log").partition("`error.kind`")[2])
    assert [kind.strip("`") for kind, _ in kinds] == schemas["ErrorKind"]["enum"]


def test_the_event_types_have_the_fields_listed(dev):
    rows = manual.table_rows(manual.section("events.md", "Types"))

    listed = {name.strip("`"): manual.code_spans(fields) for name, _, fields, _ in rows}

    assert listed == {kind["name"]: list(kind["sample"]["data"]) for kind in dev.api.get("/v1/event-types")["data"]}


def test_a_request_has_the_headers_listed(dev, receiver, webhook):
    dev.api.rotate(webhook)

    request = receiver.request_for(dev.api.send_test_event(webhook)["event_id"])

    listed = {name.strip("`").lower() for name, _ in manual.table_rows(manual.section("receivers.md", "The request"))}
    assert listed == set(request.headers) - {"host", "content-length", "accept"}


def test_the_producers_events_are_valid_and_the_first_arrives_as_shown(dev, receiver):
    def argument(heading, option):
        [command] = manual.code_blocks(manual.section("producers.md", heading), "sh")
        words = shlex.split(command)
        return words[words.index(option) + 1]

    [first] = manual.code_blocks(manual.section("producers.md", "The event"), "json")
    [entry] = json.loads(argument("EventBridge", "--entries"))
    events = [first, argument("SQS", "--message-body"), argument("SNS", "--message"), entry["Detail"]]
    acme = Api(dev.url, dev.admin.create_key("ws_acme")["key"])
    acme.create_webhook(receiver.url)

    arrived = [receiver.request_for(acme.call("POST", "/v1/events", event.encode(), 202)["id"]) for event in events]

    [shown] = manual.code_blocks(manual.page("events.md"), "json")
    assert arrived[0].envelope == json.loads(shown)


def test_times_go_out_as_listed(dev, receiver, webhook):
    for written, outcome in manual.table_rows(manual.section("event-input.md", "Times")):
        event = {"event": "token.used", "timestamp": written.strip("`"), "data": {"id": "tok_1"}}

        answer = dev.api.call("POST", "/v1/events", event, 422 if outcome.startswith("Refused") else 202)

        if "id" in answer:
            assert receiver.request_for(answer["id"]).envelope["timestamp"] == outcome.strip("`")


def test_filters_match_as_listed(dev, receiver):
    expected = []
    for number, row in enumerate(manual.table_rows(manual.section("webhook-settings.md", "filter"))):
        pattern, matching, other = (json.loads(cell.strip("`")) for cell in row)
        workspace = Api(dev.url, dev.admin.create_key(f"ws_{number}")["key"])
        workspace.create_webhook(receiver.url, filter=pattern)
        workspace.publish("example.event", data=other)
        expected.append(workspace.publish("example.event", data=matching))

    receiver.received(len(expected))
    dev.process.stop()

    assert sorted(request.event_id for request in receiver.requests) == sorted(expected)
