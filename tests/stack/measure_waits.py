"""Prints how long one token.revoked takes to arrive behind each kind of backlog, on the emulated stack.

It needs the tools in tests/requirements/stack.txt, TOOKEN_BIN, and PYTHONPATH=tests/common.
Arguments pick cases by a part of their size and name, such as "300 token.created" or "neighbour".
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import builds
from certificates import Certificates
from deployment import DELIVERY_LANES, FANOUT_LANES, LANES, Stack
from emulator import Emulator
from receiver import Receiver
from waiting import from_now, wait_for
from workspace import QUEUES, Workspace

BOTH = ["token.used", "token.revoked"]
FILLING_PATIENCE_SECONDS = 3600
FUNCTIONS_FOR_EACH_TRIGGER = 4
NEIGHBOURS_WEBHOOKS = 30
# Slower than the emulator imports, so that every timer is set before the date.
IMPORTS_A_SECOND = 50


@dataclass
class Scene:
    """The workspace whose revocation is timed, its endpoint, and a neighbour's endpoint, which at first never answers."""

    stack: Stack
    workspace: Workspace
    endpoint: Receiver
    hanging: Receiver
    # What starts the clock, where that is not a new revocation.
    start: Callable[[], object] | None = None

    def fan_out(self, sender: Workspace, kind: str, count: int) -> None:
        """Delivery waits meanwhile, so that the whole backlog is there when it starts."""
        with self.stack.paused(*DELIVERY_LANES):
            sender.flood(kind, count)
            self.empty(*FANOUT_LANES)

    def empty(self, *queues: str) -> None:
        wait_for(lambda: self.stack.count(*queues) == 0, "the queues to empty", FILLING_PATIENCE_SECONDS)

    def revoke(self) -> None:
        self.stack.send(json.dumps(self.workspace.event()), QUEUES["token.revoked"])


def nothing(scene: Scene, _count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH)


def rate_limited(scene: Scene, count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH, rate_limit=20)
    scene.fan_out(scene.workspace, "token.used", count)
    scene.endpoint.received(40)


def lifecycle_under_a_limit(scene: Scene, count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, ["token.created", "token.revoked"], rate_limit=1)
    scene.fan_out(scene.workspace, "token.created", count)
    scene.endpoint.received(10)


def healed(scene: Scene, count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH)
    scene.endpoint.answering.clear()
    scene.fan_out(scene.workspace, "token.used", count)
    scene.endpoint.received()
    time.sleep(11)
    scene.endpoint.answering.set()


def timers(scene: Scene, count: int) -> None:
    """The emulator's Scheduler is slow to fire so many, so fan-out waits until they have all been queued."""
    scene.workspace.subscribe(scene.endpoint, ["token.expired", "token.revoked"])
    date = from_now(seconds=10 + count / IMPORTS_A_SECOND)
    with scene.stack.paused("EventsQueueUrl"):
        for first in range(0, count, 100):
            tokens = [{"id": f"tok_{number}", "expires_at": date} for number in range(first, first + 100)]
            scene.workspace.call("POST", "/v1/expiries", {"tokens": tokens}, 202)
        wait_for(lambda: scene.stack.count("EventsQueueUrl") >= count, "the timers", FILLING_PATIENCE_SECONDS)
    scene.endpoint.received(10)


def among_failures(scene: Scene, count: int) -> None:
    since = from_now(minutes=-1)
    webhook = scene.workspace.subscribe(scene.endpoint, BOTH, retry_schedule=[0])
    scene.endpoint.status = 503
    scene.revoke()
    scene.fan_out(scene.workspace, "token.used", count)
    scene.empty(*LANES)
    scene.endpoint.status = 200
    scene.endpoint.requests.clear()
    scene.start = lambda: scene.workspace.call("POST", f"/v1/webhooks/{webhook['id']}/recover", {"since": since}, 202)


def slow_neighbour(kind: str) -> Callable[[Scene, int], None]:
    def arrange(scene: Scene, count: int) -> None:
        scene.workspace.subscribe(scene.endpoint, BOTH)
        neighbour = Workspace(scene.stack)
        scene.hanging.delay_seconds = 9
        scene.hanging.answering.set()
        for _ in range(NEIGHBOURS_WEBHOOKS):
            neighbour.subscribe(scene.hanging, [kind])
        scene.fan_out(neighbour, kind, count)
        scene.hanging.received(10)

    return arrange


def slow(scene: Scene, count: int) -> None:
    scene.endpoint.delay_seconds = 0.5
    scene.workspace.subscribe(scene.endpoint, BOTH)
    scene.fan_out(scene.workspace, "token.used", count)
    scene.endpoint.received(40)


def neighbour_on_use(scene: Scene, count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH)
    neighbour = Workspace(scene.stack)
    neighbour.subscribe(scene.hanging, BOTH)
    scene.fan_out(neighbour, "token.used", count)
    scene.hanging.received(40)


def recovery(scene: Scene, count: int) -> None:
    since = from_now(minutes=-1)
    scene.fan_out(scene.workspace, "token.rotated", count)
    scene.endpoint.delay_seconds = 0.5
    webhook = scene.workspace.subscribe(scene.endpoint, ["token.rotated", "token.revoked"])
    scene.workspace.call("POST", f"/v1/webhooks/{webhook['id']}/recover", {"since": since, "missing": True}, 202)
    scene.endpoint.received(40)


def burst(scene: Scene, count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH)
    with scene.stack.paused("BulkEventsQueueUrl"):
        scene.workspace.flood("token.used", count)
    scene.endpoint.received()


def neighbour_on_lifecycle(scene: Scene, count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH)
    neighbour = Workspace(scene.stack)
    neighbour.subscribe(scene.hanging, ["token.rotated"])
    scene.fan_out(neighbour, "token.rotated", count)
    scene.hanging.received(10)


CASES: list[tuple[str, Callable[[Scene, int], None], int]] = [
    ("token.used, rate_limit 20", rate_limited, 1000),
    ("token.created, rate_limit 1", lifecycle_under_a_limit, 300),
    ("token.used, a 500 ms endpoint", slow, 3000),
    ("token.used in a burst", burst, 1000),
    ("token.used, after 11 s of hanging", healed, 2500),
    ("tokens that expire at once", timers, 10_000),
    ("in a recovery, a 500 ms endpoint", recovery, 300),
    ("token.used that failed after it", among_failures, 600),
    ("token.used, a hanging neighbour", neighbour_on_use, 300),
    ("token.rotated, a hanging neighbour", neighbour_on_lifecycle, 300),
    ("token.rotated to 30 webhooks of 9 s", slow_neighbour("token.rotated"), 30),
    ("token.revoked to 30 webhooks of 9 s", slow_neighbour("token.revoked"), 30),
]


def measure(stack: Stack, certificates: Certificates, arrange: Callable[[Scene, int], object], count: int) -> float:
    with Receiver(certificates) as endpoint, Receiver(certificates) as hanging:
        hanging.answering.clear()
        scene = Scene(stack, Workspace(stack), endpoint, hanging)
        arrange(scene, count)
        published_at = time.monotonic()
        (scene.start or scene.revoke)()
        seconds: float = endpoint.first("token.revoked").arrived_at - published_at
        hanging.answering.set()
        clear(stack)
    return seconds


def clear(stack: Stack) -> None:
    """Functions that are still running queue more, so one purge is not enough."""
    with stack.paused(*LANES):
        while stack.count(*LANES):
            for queue in LANES:
                stack.emulator.client("sqs").purge_queue(QueueUrl=stack.outputs[queue])
            time.sleep(3)


def main(words: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        script, certificates = builds.current(folder) / "deploy", Certificates(folder)
        with Emulator(certificates).running(folder) as emulator:
            bounds = ("DeliveryConcurrency", "FanoutConcurrency", "BulkFanoutConcurrency")
            parameters = dict.fromkeys(bounds, FUNCTIONS_FOR_EACH_TRIGGER)
            stack = Stack(emulator, "waits").deploy(script, AllowedNetworks="127.0.0.0/8", **parameters)
            # The first event starts the functions.
            measure(stack, certificates, nothing, 0)
            print("| In front of one `token.revoked` | How many | Seconds until it arrives |\n| --- | --- | --- |")
            sizes = [("nothing", nothing, 0)] + [
                (name, case, n * times) for times in (1, 10) for name, case, n in CASES
            ]
            for name, arrange, count in sizes:
                if not words or any(word in f"{count} {name}" for word in words):
                    print(f"| {name} | {count:,} | {measure(stack, certificates, arrange, count):.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
