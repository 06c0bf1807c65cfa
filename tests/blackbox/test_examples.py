"""The manual's `curl` and command examples, run as they are written."""

import re
import sys

import manual
import openssl
import pytest
from processes import ROOT, run
from reader import Reader, examples, files
from waiting import wait_for

# An example is run unless it matches one of these rules.
LEFT_OUT = {
    "it needs AWS": r"(^|[ (])aws |(infra|\.)/deploy|tooken-webhooks (keys .*--(stack|admin)|dlq|migrate|rekey|restore)\b",
    "it builds or tests the project": r"^(\w+=\S+ )*(cargo |tests/)",
    "it installs a library, as tests/clients does": r"^(npm|pip) ",
    "it opens a tunnel to the internet": r"^(cloudflared|ngrok) ",
}
# It has blanks to fill in, and test_tutorial.py runs it.
TUTORIAL = ROOT / "docs/tutorial.md"


def is_left_out(example):
    return any(re.search(rule, example.command, re.MULTILINE) for rule in LEFT_OUT.values())


def runnable(text):
    return [example for example in examples(text) if not is_left_out(example)]


TEXTS = {page.name: page.read_text(encoding="utf-8") for page in manual.PAGES if page != TUTORIAL}
SET_UP = examples(manual.section("api.md", "Try the examples"))


def bring_own_things(reader):
    """What the examples take their reader to have."""
    folder = reader.sandbox.folder
    openssl.issue(folder, "client")
    openssl.issue(folder, "ca")
    (folder / "events").symlink_to(ROOT / "events")
    reader.variables["GATEWAY_KEY"] = "my-gateway-key"


@pytest.mark.parametrize("name", [name for name, text in TEXTS.items() if runnable(text)])
def test_a_pages_examples_work_in_order_and_answer_as_shown(sandbox, name):
    own = [example for example in runnable(TEXTS[name]) if example not in SET_UP]
    assert own
    # A page that saves a public URL gets a `dev` that contacts no endpoint.
    reader = Reader(sandbox, hold_deliveries=any("https://" in example.command for example in own))
    bring_own_things(reader)
    reader.save(TEXTS[name])
    reader.set_up(SET_UP)

    for example in own:
        reader.enter(example)

    reader.leave()


def test_no_example_that_could_run_shares_a_block_with_one_that_is_left_out():
    left_out = [example.command for text in TEXTS.values() for example in examples(text) if is_left_out(example)]
    could_run = r"\bcurl |tooken-webhooks (dev|listen|forward|webhooks|deliveries|events|publish|import|workspaces)\b"
    assert left_out

    assert [command for command in left_out if re.search(could_run, command)] == []


def test_no_example_is_in_a_kind_of_block_that_is_not_run():
    languages = {language for text in TEXTS.values() for language in re.findall(r"^ *```(\w+)", text, re.MULTILINE)}

    assert languages.isdisjoint({"bash", "shell", "zsh"})
    assert [name for name, text in TEXTS.items() if re.search(r"^ +```", text, re.MULTILINE)] == []


@pytest.fixture
def poller(sandbox):
    (sandbox.folder / "poll.py").write_text(files(manual.page("never-miss-an-event.md"))["poll.py"], encoding="utf-8")
    return sys.executable, "poll.py"


def test_the_poller_sees_each_event_once_across_pages_and_its_own_restart(sandbox, dev, poller):
    def poll_until(last):
        process = sandbox.start(*poller, **dev.variables)
        process.printed(rf"^{last} ")
        cursor = dev.api.get(f"/v1/events?token_id=tok_{last}")["meta"]["next_cursor"]
        saved = sandbox.folder / "cursor.txt"
        wait_for(lambda: saved.exists() and saved.read_text() == cursor, "the cursor to be saved")
        process.kill()
        return [line.split()[0] for line in process.stdout.splitlines()]

    def publish_last(name):
        dev.api.publish(id=name, data={"id": f"tok_{name}"})
        wait_for(lambda: dev.api.get(f"/v1/events?token_id=tok_{name}")["data"], f"{name} in the history")

    batch = [{"id": f"evt_{number}", "event": "token.revoked", "data": {"id": "tok_1"}} for number in range(100)]
    dev.api.call("POST", "/v1/events/batch", {"events": batch}, 202)
    dev.api.history(100)
    publish_last("evt_100")
    before = poll_until("evt_100")
    publish_last("evt_101")

    assert sorted(before) == sorted(f"evt_{number}" for number in range(101))
    assert poll_until("evt_101") == ["evt_101"]


def test_the_poller_waits_out_an_outage_and_stops_at_a_bad_key(sandbox, dev, poller):
    waiting = sandbox.start(*poller, **dev.variables | {"TOOKEN_URL": sandbox.refusing_url()})
    refused = run(*poller, cwd=sandbox.folder, **dev.variables | {"TOOKEN_API_KEY": "tok_live_unknown"})

    waiting.printed(r"^trying again.*\ntrying again", "stderr")
    assert (refused.returncode, '"unauthorized"' in refused.stderr) == (1, True)
