"""`publish`, judged by what reaches an endpoint."""

import codecs
import json
from datetime import datetime

import manual
import pytest
from processes import ROOT, tooken

SAMPLES = sorted((ROOT / "events" / "producer").iterdir())
NAME = "déploiement 🔑"


def event(number, **changes):
    data = {"id": f"tok_{number}", "name": NAME}
    return {"id": f"evt_{number}", "event": "token.used", "timestamp": "2026-03-09T08:15:00Z", "data": data} | changes


def lines(*events):
    return "".join(f"{item if isinstance(item, str) else json.dumps(item, ensure_ascii=False)}\n" for item in events)


EVENTS = [event(1), event(2)]
JSON_LINES = lines(*EVENTS)
WINDOWS_LINES = JSON_LINES.replace("\n", "\r\n")
WINDOWS_ARRAY = json.dumps(EVENTS, indent=4, ensure_ascii=False).replace("\n", "\r\n")
FORMS = {
    "json lines": JSON_LINES.encode(),
    "no final line end": JSON_LINES.rstrip().encode(),
    "crlf": WINDOWS_LINES.encode(),
    "byte-order mark": codecs.BOM_UTF8 + JSON_LINES.encode(),
    "joined files with marks": b"".join(codecs.BOM_UTF8 + lines(item).encode() for item in EVENTS),
    "blank lines": lines("", EVENTS[0], " \t", "", EVENTS[1], "").encode(),
    "array": json.dumps(EVENTS).encode(),
    "pretty-printed objects": lines(*(json.dumps(item, indent=2) for item in EVENTS)).encode(),
    "powershell lines": codecs.BOM_UTF16_LE + WINDOWS_LINES.encode("utf-16-le"),
    "powershell array": codecs.BOM_UTF16_LE + WINDOWS_ARRAY.encode("utf-16-le"),
    "big-endian utf-16": codecs.BOM_UTF16_BE + JSON_LINES.encode("utf-16-be"),
    "utf-16 without a mark": JSON_LINES.encode("utf-16-le"),
}


@pytest.fixture
def publish(sandbox, dev, webhook):
    def publish(content, *flags):
        path = sandbox.folder / "events.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tooken("publish", path, "--url", dev.url, "--key", dev.api.key, *flags)

    return publish


def assert_arrived(receiver, events):
    for sent in events:
        envelope = receiver.request_for(sent["id"]).envelope
        assert (envelope["event"], envelope["data"]) == (sent["event"], sent["data"])
        assert datetime.fromisoformat(envelope["timestamp"]) == datetime.fromisoformat(sent["timestamp"])


def assert_nothing_else_arrived(dev, receiver, event_ids):
    """The queues are first in, first out, and a clean stop finishes whatever was taken before the marker."""
    marker = dev.api.publish()
    receiver.request_for(marker)
    dev.process.stop()
    assert sorted(request.event_id for request in receiver.requests) == sorted([*event_ids, marker])


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_each_sample_arrives(publish, receiver, sample):
    text = sample.read_text(encoding="utf-8")
    parsed = [json.loads(line) for line in text.splitlines()] if sample.suffix == ".jsonl" else json.loads(text)
    events = parsed if isinstance(parsed, list) else [parsed]

    result = publish(sample.read_bytes())

    assert (result.returncode, result.stdout.split()) == (0, [item["id"] for item in events]), result.stderr
    assert_arrived(receiver, events)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_is_read_however_it_was_saved(publish, receiver, form):
    result = publish(FORMS[form])

    assert (result.returncode, result.stdout, result.stderr) == (0, "evt_1\nevt_2\n", "2 of 2 events published\n")
    assert_arrived(receiver, EVENTS)


@pytest.mark.parametrize("file", [[], ["-"]], ids=["no file", "dash"])
def test_standard_input_with_a_pasted_url_and_key_in_the_environment(dev, webhook, receiver, file):
    result = tooken(
        "publish", *file, stdin=FORMS["powershell lines"], TOOKEN_URL=f" {dev.url}/ ", TOOKEN_API_KEY=f"{dev.api.key}\r"
    )

    assert result.returncode == 0, result.stderr
    assert_arrived(receiver, EVENTS)


def test_a_long_file_shows_progress_and_prints_every_id_in_order(dev):
    events = [event(number) for number in range(1200)]

    result = tooken("publish", "--url", dev.url, "--key", dev.api.key, stdin=lines(*events).encode())

    assert result.returncode == 0
    assert result.stdout.split() == [item["id"] for item in events]
    assert result.stderr.splitlines() == [
        "500 of 1200 events published so far",
        "1000 of 1200 events published so far",
        "1200 of 1200 events published",
    ]


def test_large_events_are_split_into_batches_that_the_api_takes(publish, receiver):
    events = [event(number, data={"id": "tok_1", "padding": "x" * 250_000}) for number in range(20)]

    assert publish(lines(*events)).returncode == 0
    assert_arrived(receiver, events)


def test_a_batch_fits_lambda_however_it_is_escaped(receiver):
    receiver.status = 400
    events = [event(number, data={"id": "tok_1", "padding": "<" * 262_000}) for number in range(8)]

    tooken("publish", "--url", receiver.url, "--key", "tok_live_unused", stdin=lines(*events).encode())

    [request] = receiver.requests
    room_for_headers = 64 * 1024
    assert len(request.body) * len(r"\u003c") + room_for_headers < 6 * 1024 * 1024


def test_warnings_are_named_by_line_and_the_events_still_go(publish, receiver):
    dated = event(3, event="token.created", data={"id": 3, "expires_at": "2036-03-09"}, trace_id="abc")
    events = [event(1), event(2, event="token.revokd"), dated]

    result = publish(lines(events[0], "", *events[1:]))

    kind, field, date, summary = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (0, "evt_1\nevt_2\nevt_3\n")
    assert kind.startswith("line 3: warning: The type token.revokd is unknown")
    assert field.startswith('line 4: warning: The top-level field "trace_id"')
    assert date.startswith("line 4: warning: No expiry timer is set")
    assert summary == "3 of 3 events published, 2 with warnings"
    assert_arrived(receiver, events)


@pytest.mark.parametrize(("page", "heading"), [("producers.md", "The event"), ("event-input.md", "CloudEvents")])
def test_the_manuals_sample_works_under_dev(publish, receiver, page, heading):
    [sample] = manual.code_blocks(manual.section(page, heading), "json")
    [shown] = manual.code_blocks(manual.page("events.md"), "json")

    assert publish(sample).stderr == "1 of 1 events published\n"
    assert receiver.request_for("evt_42").envelope == json.loads(shown)


def test_publishing_a_file_again_delivers_nothing_twice(publish, dev, receiver):
    assert [publish(JSON_LINES).returncode for _ in range(2)] == [0, 0]

    assert_arrived(receiver, EVENTS)
    assert_nothing_else_arrived(dev, receiver, ["evt_1", "evt_2"])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (event(9, timestamp="2026-03-09T08:15:00"), "ambiguous without a time zone"),
        (event(9, timestamp=177304410), "a bare number is ambiguous"),
        (event(9, event="Token Revoked"), "is not an event type"),
        (event(9, data={"name": "no id"}), "data.id"),
        (event(9, event="webhook.failing"), "the service's own"),
        (event(9, data={"id": "tok_9", "padding": "x" * 300_000}), "the limit is 256 KiB"),
        ('{"event": "token.used", "data": {"id": "tok_9"},}', "not valid JSON"),
        ('{"event": "token.used", "data": {', "not valid JSON"),
    ],
    ids=["no zone", "number", "type", "no token id", "reserved type", "too large", "trailing comma", "cut short"],
)
def test_a_bad_event_is_named_by_its_line_and_nothing_is_published(publish, dev, receiver, bad, cause):
    result = publish(lines(EVENTS[0], "", bad, EVENTS[1]).replace("\n", "\r\n"))

    problem, summary = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (1, "")
    assert problem.startswith("line 3: ")
    assert cause in problem
    assert "1 of 3 events are invalid, so none was published" in summary
    assert_nothing_else_arrived(dev, receiver, [])


def test_a_bad_event_in_a_pretty_printed_array_is_named_by_the_line_it_starts_on(publish):
    text = json.dumps([event(1), event(2, event="nodot")], indent=2)
    line = text.splitlines().index('    "id": "evt_2",')

    assert publish(text).stderr.startswith(f"line {line}: event: ")


def test_keep_going_publishes_the_valid_events_and_still_fails(publish, dev, receiver):
    result = publish(lines(EVENTS[0], "{broken", event(9, workspace_id="ws_other"), EVENTS[1]), "--keep-going")

    broken, foreign, summary = result.stderr.splitlines()
    assert (result.returncode, result.stdout) == (1, "evt_1\nevt_2\n")
    assert broken.startswith("line 2: not valid JSON")
    assert foreign.startswith("line 3: workspace_id: this key publishes for ws_dev only")
    assert summary == "error: only 2 of 4 events were published"
    assert_arrived(receiver, EVENTS)
    assert_nothing_else_arrived(dev, receiver, ["evt_1", "evt_2"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "holds no events"),
        (b"[]\n", "holds no events"),
        (b"\n" + JSON_LINES.encode("cp1252", "ignore"), "line 2 is not valid UTF-8; save the file as UTF-8"),
        (JSON_LINES.encode("utf-32"), "UTF-32; save it as UTF-8"),
    ],
    ids=["empty", "empty array", "code page", "utf-32"],
)
def test_unreadable_input_is_refused_with_its_cause(publish, content, cause):
    result = publish(content)

    assert (result.returncode, result.stdout) == (1, "")
    assert cause in result.stderr


def test_a_missing_file_is_named(dev, sandbox):
    result = tooken("publish", "absent.json", "--url", dev.url, "--key", dev.api.key, cwd=sandbox.folder)

    assert result.returncode == 1
    assert "can't read absent.json" in result.stderr


def test_a_key_without_the_scope_stops_it_and_is_not_echoed(dev):
    key = dev.admin.create_key("ws_dev", ["webhooks:read"])["key"]

    result = tooken("publish", "--url", dev.url, "--key", key, stdin=JSON_LINES.encode())

    assert result.returncode == 1
    assert "stopped at line 1, with 0 of 2 events published: the API answered 403" in result.stderr
    assert "events:write" in result.stderr
    assert key not in result.stderr


def test_an_api_that_is_down_is_reported(sandbox):
    result = tooken("publish", "--url", sandbox.refusing_url(), "--key", "tok_live_unused", stdin=JSON_LINES.encode())

    assert result.returncode == 1
    assert "can't reach the API" in result.stderr


def test_a_failing_api_is_tried_again_under_one_idempotency_key(receiver):
    receiver.status = 503

    result = tooken("publish", "--url", receiver.url, "--key", "tok_live_unused", stdin=JSON_LINES.encode())

    assert result.returncode == 1
    assert len(receiver.requests) == 4
    assert len({request.headers["idempotency-key"] for request in receiver.requests}) == 1


def test_terminal_escapes_in_a_bad_event_stay_text(publish):
    result = publish(lines(event(1, event="\x1b[2J\x9b31m\u202e"), event(2) | {"\x1b]0;title\x07": 1}), "--keep-going")

    assert r"\u{1b}[2J" in result.stderr
    assert r"\u{1b}]0;title" in result.stderr
    assert all(line.isprintable() for line in result.stderr.split("\n"))
