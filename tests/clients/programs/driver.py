"""Makes the calls in a JSON file with the installed library, and prints each result as driver.js does."""

import json
import sys
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import tooken_webhooks as tooken


def raised(error):
    status, field = getattr(error, "http_status", None), getattr(error, "field", None)
    return {"raised": type(error).__name__, "message": str(error), "status": status, "field": field}


def verify(secret, body, headers, tolerance=None, as_bytes=False):
    options = {} if tolerance is None else {"tolerance_seconds": tolerance}
    return tooken.verify(secret, body.encode() if as_bytes else body, headers, **options)


def verify_batch(secret, body, headers):
    return tooken.verify_batch(secret, body, headers)


def sign(secret, event, age=0):
    body, headers = tooken.sign_request(secret, event, signed_at=datetime.now(UTC) - timedelta(seconds=age))
    return {"body": body.decode(), "headers": headers}


def publish(client, event):
    return asdict(tooken.Client(**client).publish(event))


def publish_batch(client, events):
    def outcome(result):
        return {"id": result.id, "warnings": result.warnings} if result.ok else raised(result.error)

    return [
        {"sent_id": result.event["id"]} | outcome(result) for result in tooken.Client(**client).publish_batch(events)
    ]


def dashboard_link(client, options):
    return tooken.Client(**client).dashboard_link(**options)


def history(client, options, limit=None):
    return [asdict(entry) for entry in islice(tooken.Client(**client).history(**options), limit)]


for call in json.loads(Path(sys.argv[1]).read_text()):
    try:
        result = globals()[call.pop("call")](**call)
    except (tooken.ApiError, tooken.VerificationError, TypeError) as error:
        result = raised(error)
    print(json.dumps(result))
