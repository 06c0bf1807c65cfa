import random
import re
import time
from http.client import HTTPException
from itertools import count
from typing import Any
from urllib.request import HTTPErrorProcessor, Request, build_opener

from . import _json

FIRST_WAIT_SECONDS = 0.25
LONGEST_WAIT_SECONDS = 60


class ApiError(Exception):
    """A call, or one entry of a batch, was refused or got no answer.

    `http_status` is 0 if there was no answer. `code` is the API's kind of error, such as `forbidden`, and `field` the
    request field to blame, if one is.
    """

    def __init__(self, http_status: int, answer: object) -> None:
        super().__init__(http_status, answer)
        fields = answer if isinstance(answer, dict) else {}
        self.http_status = http_status
        self.message = str(
            fields.get("message", f"the answer, with status {http_status}, is not the API's; check the URL")
        )
        self.code: str | None = fields.get("error")
        self.field: str | None = fields.get("field")

    def __str__(self) -> str:
        return self.message

    @property
    def retryable(self) -> bool:
        """Whether the same call may succeed later."""
        return self.http_status in (0, 408, 429) or self.http_status >= 500


class _EveryStatus(HTTPErrorProcessor):
    """Hands every answer back as it is. urllib would follow a redirect, and take the key along."""

    def http_response(self, request: Request, response: Any) -> Any:
        return response

    https_response = http_response


class Http:
    """Calls the API with one key. Every call that is made through it must be safe to repeat."""

    def __init__(self, url: str, key: str, retries: int, timeout_seconds: float) -> None:
        self._url, self._key = (url or "").strip().rstrip("/"), (key or "").strip()
        if not re.match(r"https?://[^\s/]", self._url):
            raise TypeError("url must be the API's address, starting with https:// or http://")
        if not re.fullmatch(r"[!-~]+", self._key):
            raise TypeError("key must be an API key, which starts with tok_live_")
        self.retries, self._timeout_seconds = retries, timeout_seconds
        self._opener = build_opener(_EveryStatus)

    def call(self, path: str, expected: str, body: bytes | None = None) -> Any:
        """A POST of `body`, or a GET without one. An answer that lacks the field `expected` is not the API's."""
        for retry in count():
            status, answer, retry_after = self._attempt(path, body)
            if 200 <= status < 300 and isinstance(answer, dict) and expected in answer:
                return answer
            error = ApiError(status, answer)
            if not error.retryable or retry >= self.retries:
                raise error
            time.sleep(back_off(retry, retry_after))

    def _attempt(self, path: str, body: bytes | None) -> tuple[int, object, int]:
        headers = {"Authorization": f"Bearer {self._key}", "Content-Type": "application/json"}
        try:
            with self._opener.open(Request(self._url + path, body, headers), timeout=self._timeout_seconds) as response:
                text = response.read()
        except (OSError, HTTPException) as cause:
            return 0, {"message": f"no answer from {self._url}: {cause}"}, 0
        retry_after = response.headers.get("Retry-After", "")
        return response.status, _json_or_none(text), int(retry_after) if retry_after.isdecimal() else 0


def _json_or_none(text: bytes) -> object:
    try:
        return _json.parse(text)
    except ValueError:
        return None


def back_off(retry: int, at_least: float = 0) -> float:
    """Seconds to wait before a retry, with jitter so that callers who failed together do not come back together."""
    wait = FIRST_WAIT_SECONDS * (1 << min(retry, 10)) * (1 + random.random())
    return min(max(wait, at_least), LONGEST_WAIT_SECONDS)
