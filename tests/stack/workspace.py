"""A new workspace on a stack, as its customer and its producer see it."""

import json
import secrets

from waiting import wait_for

QUEUES = {"token.used": "BulkEventsQueueUrl", "token.revoked": "RevocationsQueueUrl"}


class Workspace:
    def __init__(self, stack, name=None, key=None):
        self.stack = stack
        self.id = name or f"ws_{secrets.token_hex(6)}"
        self.key = key or json.loads(stack.cli("keys", "create", "--workspace", self.id))["key"]

    def call(self, method, path, body=None, expect=200):
        answer = self.stack.request(method, path, self.key, body)
        assert answer.status == expect, answer.body
        return answer.json() if answer.body else None

    def subscribe(self, endpoint, events=("token.revoked",), **settings):
        return self.call("POST", "/v1/webhooks", {"url": endpoint.url, "events": events, **settings}, expect=201)

    def event(self, kind="token.revoked", **data):
        return {"workspace_id": self.id, "event": kind, "data": {"id": "tok_9f2c", "name": "nightly-backup", **data}}

    def produce(self, kind="token.revoked", **data):
        self.stack.send(json.dumps(self.event(kind, **data)))

    def flood(self, kind, count):
        """Produces an event for each of `count` tokens, on the queue that a producer should choose."""
        bodies = [json.dumps(self.event(kind, id=f"tok_{number}")) for number in range(count)]
        self.stack.send_all(bodies, QUEUES.get(kind, "EventsQueueUrl"))

    def history(self, count, query=""):
        """Waits until the first page of the history has this many events."""

        def enough():
            page = self.call("GET", f"/v1/events?{query}")
            return len(page["data"]) >= count and page

        return wait_for(enough, f"{count} events in the history")

    def deliveries(self, webhook, status, count=1):
        """Waits until the webhook's log has this many deliveries with the status."""

        def enough():
            found = self.call("GET", f"/v1/webhooks/{webhook['id']}/deliveries?status={status}")["data"]
            return len(found) >= count and found

        return wait_for(enough, f"{count} {status} deliveries")
