"""`tokens`, and the demo's tokens."""

import csv
import io
import json
import random
import re
import shlex
from datetime import UTC, datetime, timedelta

import pytest
from processes import ROOT, tooken
from waiting import wait_for

FORMULAS = json.loads((ROOT / "tests/common/formulas.json").read_text(encoding="utf-8"))


def days(count):
    return (datetime.now(UTC) + timedelta(days=count)).isoformat()


def import_tokens(dev, tokens):
    tokens = [{"expires_at": None} | token for token in tokens]
    for start in range(0, len(tokens), 100):
        dev.api.call("POST", "/v1/expiries", {"tokens": tokens[start : start + 100]}, 202)
    wait_for(lambda: len(dev.json("tokens", "list")) == len(tokens), "the tokens", every=0.1)


def sheet(dev, *arguments, delimiter=","):
    return list(csv.reader(io.StringIO(dev.command("tokens", *arguments, "--csv").stdout), delimiter=delimiter))


def test_the_list_answers_what_expires_soon_and_whether_it_is_in_use(dev):
    import_tokens(
        dev,
        [
            {"id": "later", "name": "Deploy later", "expires_at": days(31)},
            {"id": "busy", "name": "ci-deploy", "expires_at": days(29)},
            {"id": "idle", "expires_at": days(2)},
            {"id": "gone", "expires_at": days(-1)},
            {"id": "revoked", "expires_at": days(3), "revoked": True},
            {"id": "undated"},
        ],
    )
    dev.api.publish("token.used", timestamp=days(-5), data={"id": "busy"})
    used = wait_for(lambda: dev.json("tokens", "show", "busy")[0]["last_used_at"], "the use", every=0.1)

    def listed(options):
        return " ".join(token["id"] for token in dev.json("tokens", "list", *options.split()))

    assert listed("") == "gone idle revoked busy later undated"
    assert listed("--expiring-within 30d") == "idle busy"
    assert listed("--expiring-within 1w --state active,revoked") == "idle revoked"
    assert listed("--expiring-within 30d --unused-for 6d") == "idle"
    assert listed("--expiring-within 30d --unused-for 4d") == "idle busy"
    assert listed("--search DEPLOY") == "busy later"
    assert listed("--state expired") == "gone"
    assert listed("--expiring-within 7000000d --unused-for 7000000d") == "idle later"
    heading, _, busy = dev.command("tokens", "list", "--expiring-within", "30d").stdout.splitlines()
    assert heading.split() == ["ID", "NAME", "STATE", "EXPIRES", "LAST", "USED"]
    assert re.fullmatch(rf"busy +ci-deploy +active +\S+ +{used}", busy)
    assert re.search(r"^next_event +token.expiring$", dev.command("tokens", "show", "busy").stdout, re.MULTILINE)


def test_show_finds_exactly_the_token_whatever_its_id_holds(dev):
    ids = ["a", "a b", "a%20b", "a+b", "a/b", "a#b", "a?b", "a&id=b", "100%", " a ", "..", "-a", "鍵"]
    import_tokens(dev, [{"id": token_id, "name": f"n{number}"} for number, token_id in enumerate(ids)])

    shown = [json.loads(dev.command("tokens", "--json", "show", "--", token_id).stdout) for token_id in ids]

    assert [token["id"] for token in shown] == ids
    assert "--search" in dev.command("tokens", "show", "n1", expect=1).stderr


def test_a_table_is_short_and_an_export_is_whole(dev):
    header = sheet(dev, "list")
    import_tokens(dev, [{"id": f"tok_{number}"} for number in range(130)])

    table = dev.command("tokens", "list")

    assert (len(table.stdout.splitlines()), "--all" in table.stderr) == (26, True)
    assert len(dev.command("tokens", "list", "--all").stdout.splitlines()) == 131
    tokens = dev.json("tokens", "list")
    assert sheet(dev, "list") == header + [[token[field] or "" for field in header[0]] for token in tokens]
    assert header == [list(tokens[0])]
    assert len(sheet(dev, "list", "--limit", "3")) == 4


def test_no_name_becomes_a_formula_whatever_the_separator(dev):
    chance = random.Random(23)
    names = [*FORMULAS, *("".join(chance.choices('=+-@;,"\t\r\n a\x1b', k=5)) for _ in range(80))]
    import_tokens(dev, [{"id": f"tok_{number}", "name": name} for number, name in enumerate(names)] + [{"id": "=A1"}])

    written = {row[0]: row[1] for row in sheet(dev, "list")}

    assert [written[f"tok_{number}"] for number in range(len(FORMULAS))] == list(FORMULAS.values())
    assert sheet(dev, "show", "=A1")[1][0] == "'=A1"
    for delimiter in ",;\t":
        cells = [cell for row in sheet(dev, "list", delimiter=delimiter) for cell in row]
        assert [cell for cell in cells if re.match(r"\s*[=+@-]", cell) or "\x1b" in cell] == []


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("list --expiring-within 30", "as in 12h, 30d or 2w"),
        ("list --unused-for=-3d", "as in 12h, 30d or 2w"),
        ("list --state dormant", "active, expired, revoked"),
        ("--json list --csv", "cannot be used with"),
        ("show ''", "value is required"),
    ],
)
def test_wrong_usage_names_the_fix(arguments, hint):
    result = tooken("tokens", *shlex.split(arguments))

    assert (result.returncode, result.stdout) == (2, "")
    assert hint in result.stderr


def test_the_demo_has_tokens_of_every_kind_and_adds_them_once(sandbox):
    def demo():
        dev = sandbox.dev("--demo")
        dev.process.printed("arrived and verified")
        return dev

    dev = demo()
    soon, tokens = dev.json("tokens", "list", "--expiring-within", "30d"), dev.json("tokens", "list")
    dev.process.stop()

    assert len(soon) >= 5
    assert {token["last_used_at"] is None for token in soon} == {True, False}
    assert {token["state"] for token in tokens} == {"active", "expired", "revoked"}
    again = demo()
    assert again.json("tokens", "list") == tokens
    assert len(again.json("events", "list", "--token", soon[0]["id"])) == 1
