"""CloudEvents as the official SDK sends them, by both generations of its interface."""

import json
import random
from datetime import UTC, datetime

import pytest
from client import connect, exchange
from cloudevents.core.bindings import http
from cloudevents.core.v1.event import CloudEvent
from cloudevents.v1 import conversion
from cloudevents.v1.http import CloudEvent as OlderCloudEvent

TIME = datetime(2026, 3, 9, 8, 15, 0, 250000, UTC)
DATA = {"id": "tok_1", "name": "Zoë 🔑", "event": "login", "data": {}}
EXTENSIONS = {
    "traceparent": "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01",
    "tracestate": "a=b,c=d",
    "partitionkey": "tok_1",
    "sequence": "7",
    "sampledrate": 1,
    "correlationid": "c 1",
    "authtype": "service_account",
}


def current(write):
    def message(attributes, data):
        written = write(CloudEvent({"time": TIME, "datacontenttype": "application/json"} | attributes, data))
        return written.headers, written.body

    return message


def older(write):
    return lambda attributes, data: write(OlderCloudEvent({"time": TIME.isoformat()} | attributes, data))


MODES = {
    "structured": current(http.to_structured_event),
    "binary": current(http.to_binary_event),
    "older structured": older(conversion.to_structured),
    "older binary": older(conversion.to_binary),
}


def write(mode, data=DATA, **attributes):
    return MODES[mode]({"type": "token.revoked", "source": "/tokens"} | attributes, data)


def send(dev, message, path="/v1/events"):
    headers, body = message
    with connect(dev.url) as connection:
        status, answer = exchange(connection, "POST", path, body, headers | dev.api.headers)
    return status, json.loads(answer)


@pytest.mark.parametrize("mode", MODES)
def test_an_event_arrives_without_a_warning(dev, receiver, webhook, mode):
    for name, data in [("object", DATA), ("bytes", json.dumps(DATA).encode())]:
        assert send(dev, write(mode, data, id=name, workspaceid="ws_dev", **EXTENSIONS)) == (202, {"id": name})

        envelope = receiver.request_for(name).envelope
        assert envelope == {"event": "token.revoked", "timestamp": "2026-03-09T08:15:00.25Z", "data": DATA}


def test_any_id_is_the_same_event_in_both_modes(dev):
    rng = random.Random(1)
    ids = {"".join(rng.choices(["a", "7", " ", "%", "%41", '"', "\\", "+", "/", "é", "🔑"], k=5)) for _ in range(50)}

    answers = [[send(dev, write(mode, id=text))[1]["id"] for text in ids] for mode in ["structured", "binary"]]

    assert answers[0] == answers[1]
    assert len(set(answers[0])) == len(ids)


def test_a_batch_is_an_array(dev, receiver, webhook):
    body = b"[" + b",".join(write("structured", id=name)[1] for name in "ab") + b"]"

    answer = send(dev, ({"content-type": "application/cloudevents-batch+json"}, body), "/v1/events/batch")

    assert answer == (202, {"data": [{"id": "a"}, {"id": "b"}]})
    assert {request.event_id for request in receiver.received(2)} == {"a", "b"}


@pytest.mark.parametrize("mode", ["structured", "binary"])
def test_a_mistake_is_named(dev, mode):
    assert send(dev, write(mode, workspaceid="ws_other"))[0] == 403
    assert send(dev, write(mode, type="webhook.failing"))[1]["field"] == "type"
    assert send(dev, write(mode, b"<token/>"))[1]["field"].startswith("data")
    [warning] = send(dev, write(mode, workspace="ws_other"))[1]["warnings"]
    assert "Did you mean workspaceid?" in warning
