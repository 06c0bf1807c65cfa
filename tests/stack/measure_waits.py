"""Prints how long one token.revoked takes to arrive behind each kind of backlog, on the emulated stack.

It needs the tools in tests/requirements/stack.txt, TOOKEN_BIN, and PYTHONPATH=tests/common.
Arguments pick cases by a word of their name.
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
from deployment import LANES, Stack
from emulator import Emulator
from receiver import Receiver
from waiting import from_now, wait_for
from workspace import Workspace

BOTH = ["token.used", "token.revoked"]
FILLING_PATIENCE_SECONDS = 900


@dataclass
class Scene:
    """The workspace whose revocation is timed, its endpoint, and a neighbour's endpoint that never answers."""

    stack: Stack
    workspace: Workspace
    endpoint: Receiver
    hanging: Receiver

    def fan_out(self, sender: Workspace, kind: str, count: int) -> None:
        """Delivery waits meanwhile, so that the whole backlog is there when it starts."""
        with self.stack.paused("DeliveriesQueueUrl", "BulkDeliveriesQueueUrl"):
            sender.flood(kind, count)
            wait_for(
                lambda: self.stack.count("EventsQueueUrl", "BulkEventsQueueUrl") == 0,
                "the fan-out",
                FILLING_PATIENCE_SECONDS,
            )


def nothing(scene: Scene, _count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH)


def rate_limited(scene: Scene, count: int) -> None:
    scene.workspace.subscribe(scene.endpoint, BOTH, rate_limit=20)
    scene.fan_out(scene.workspace, "token.used", count)
    scene.endpoint.received(40)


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


def neighbour_on_lifecycle(scene: Scene, count: int) -> Workspace:
    scene.workspace.subscribe(scene.endpoint, BOTH)
    neighbour = Workspace(scene.stack)
    log = f"/v1/webhooks/{neighbour.subscribe(scene.hanging, ['token.rotated'])['id']}/deliveries?per_page=100"
    scene.fan_out(neighbour, "token.rotated", count)
    wait_for(lambda: any(entry["attempts"] for entry in neighbour.call("GET", log)["data"]), "the first timeouts")
    return neighbour


def neighbour_known_to_hang(scene: Scene, count: int) -> None:
    neighbour = neighbour_on_lifecycle(scene, 1)
    scene.fan_out(neighbour, "token.rotated", count)
    scene.hanging.received(40)


CASES: list[tuple[str, Callable[[Scene, int], object], list[int]]] = [
    ("nothing", nothing, [0]),
    ("token.used to the same webhook, with rate_limit 20", rate_limited, [1000, 10_000]),
    ("token.used to the same webhook, which answers in 500 ms", slow, [3000, 30_000]),
    ("token.used to a neighbour's hanging endpoint", neighbour_on_use, [300, 3000]),
    ("events in a recovery to the same webhook, which answers in 500 ms", recovery, [300, 3000]),
    ("token.used in a burst on the bulk events queue", burst, [1000, 10_000]),
    ("lifecycle events to a neighbour's endpoint that is known to hang", neighbour_known_to_hang, [300, 3000]),
    ("the same, all queued before its first timeouts", neighbour_on_lifecycle, [300, 3000]),
]


def measure(stack: Stack, certificates: Certificates, arrange: Callable[[Scene, int], object], count: int) -> float:
    with Receiver(certificates) as endpoint, Receiver(certificates) as hanging:
        hanging.answering.clear()
        scene = Scene(stack, Workspace(stack), endpoint, hanging)
        arrange(scene, count)
        published_at = time.monotonic()
        stack.send(json.dumps(scene.workspace.event()))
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
            stack = Stack(emulator, "waits").deploy(
                script, AllowedNetworks="127.0.0.0/8", DeliveryConcurrency=4, BulkFanoutConcurrency=4
            )
            # The first event starts the functions.
            measure(stack, certificates, nothing, 0)
            print("| In front of one `token.revoked` | How many | Seconds until it arrives |\n| --- | --- | --- |")
            for name, arrange, counts in CASES:
                for count in counts if not words or any(word in name for word in words) else []:
                    print(f"| {name} | {count:,} | {measure(stack, certificates, arrange, count):.2f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
