"""What a user's type checker must accept, and must refuse: under --strict, an ignore that is not needed fails."""

from typing import assert_type

from flask import request
from tooken_webhooks import Client, sign_request, verify


def receive(secret: str) -> None:
    event = verify(secret, request.get_data(), request.headers)
    assert_type(event["id"], str)
    if event["event"] == "token.expiring":
        assert_type(event["data"].get("days_remaining"), int | None)
    elif event["event"] == "webhook.failing":
        assert_type(event["data"]["url"], str)
    elif event["event"] == "token.revoked":
        print(event["data"]["days_remaining"])  # type: ignore[typeddict-item]
    elif event["event"] == "unknown":
        assert_type(event["original_event"], str)


def send(client: Client) -> None:
    client.publish({"workspace_id": "ws_acme", "event": "token.revoked", "data": {"id": 42, "team": "payments"}})
    client.publish({"event": "token.revoked"})  # type: ignore[typeddict-item]
    client.dashboard_link("ws_acme", scopes=["admin"])  # type: ignore[list-item]
    verify("whsec_", *sign_request("whsec_", {"event": "token.used", "data": {"id": "tok_1"}}))
