"""`import`: exports as data frames, databases, PowerShell and other APIs write them."""

import json
import random

import pytest
from test_import import HEADER, WHEN, expiry, read, tokens

REVOKED_AT = "2026-01-05T10:00:00Z"
ENTRA = f'#TYPE Selected.Credential\n"DisplayName","KeyId","EndDateTime","Id"\n"ci","k1","{WHEN}","app"\n'


def refusal(content, *options):
    result = read(content, *options)
    assert (result.returncode, result.stdout) == (1, "")
    return result.stderr


def test_an_id_that_has_been_a_float_is_read_exactly_or_refused():
    rng = random.Random(1)
    numbers = [rng.randrange(10 ** rng.randrange(1, 20)) for _ in range(500)] + [2**53 - 1, 2**53 + 1]
    exact = [number for number in numbers if number < 2**53]
    as_csv = HEADER + "".join(f"{float(number)},{number},{WHEN}\n" for number in numbers)
    as_json = json.dumps([{"id": float(number), "name": number, "expires_at": WHEN} for number in numbers])

    for content in [as_csv, as_json]:
        result = read(content, "--keep-going")

        found = [json.loads(line) for line in result.stdout.splitlines()]
        assert [(token["id"], token["name"]) for token in found] == [(str(number),) * 2 for number in exact]
        assert result.stderr.count(": id: ") == len(numbers) - len(exact)
        assert f"read as 42: {len(exact)}" in result.stderr


def test_an_id_that_only_looks_like_a_number_is_kept():
    ids = ["007", "007.0", "1.10", "v1.0", "12e5", "10.0.0.0", "1.234", "90071992547409931234"]

    assert [token["id"] for token in tokens(HEADER + "".join(f"{text},,{WHEN}\n" for text in ids))] == ids
    for as_text in [json.dumps({"id": "42.0", "expires_at": WHEN}), f'{HEADER}="42.0",,{WHEN}']:
        result = read(as_text)
        assert json.loads(result.stdout)["id"] == "42.0"
        assert "not the token 42: 1" in result.stderr


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("1e+05", "rounded"),
        ("1.2345678E7", "rounded"),
        ("1,234", "thousands"),
        ("1.000", "thousands"),
        ("nan", "no value"),
    ],
)
def test_a_doubtful_id_is_refused(written, cause):
    assert cause in refusal(f'{HEADER}"{written}",,{WHEN}')


def test_each_tool_has_its_never_and_a_file_may_hold_nothing_else():
    nevers = [
        "0001-01-01T00:00:00Z",
        "1/1/0001 12:00:00 AM",
        "0000-00-00 00:00:00",
        "1970-01-01",
        "NaT",
        "infinity",
        0,
        -1,
    ]
    as_csv = HEADER + "".join(f"t,,{never}\n" for never in nevers)
    as_json = json.dumps([{"id": "t", "expires_at": never} for never in nevers])

    assert tokens(as_csv) == tokens(as_json) == [{"id": "t", "expires_at": None}] * len(nevers)
    assert "is before 1970" in refusal(f"{HEADER}t,,1930-03-09", "--timezone", "UTC")


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}t,,/Date(2088580100000)/",
        r'{"value": [{"id": "t", "ExpiresAt": "\/Date(2088580100000+0100)\/"}]}',
        r'{"Id": "t", "ExpiresAt": {"value": "\/Date(2088580100000)\/", "DisplayHint": 2}}',
        '{"_id": {"$oid": "t"}, "expiresAt": {"$date": {"$numberLong": "2088580100000"}}}',
        '{"value": "a secret", "data": {"id": 1}, "id": "t", "expires_at": 2088580100000.0}',
    ],
)
def test_each_tool_has_its_date(content):
    assert tokens(content) == [{"id": "t", "expires_at": "2036-03-08T09:08:20Z"}]


def test_other_headings_are_listed_and_can_be_chosen():
    as_json = json.dumps([{"DisplayName": "ci", "KeyId": "k1", "EndDateTime": WHEN}])
    choice = ["--columns", "id=KeyId,expires_at=EndDateTime,name=display name"]

    for content in [ENTRA.replace(',"Id"', "").replace(',"app"', ""), as_json]:
        advice = (
            "it has DisplayName, KeyId, EndDateTime. Say which to read, as in --columns id=KeyId,expires_at=EndDateTime"
        )
        assert advice in refusal(content)
    for content in [ENTRA, as_json]:
        assert tokens(content, *choice) == [{"id": "k1", "name": "ci", "expires_at": WHEN}]
        assert "Gone" in refusal(content, *choice, "--columns", "revoked=Gone")
    for wrong in ["KeyId", "owner=KeyId", "id=KeyId,id=Id", "id=KeyId,name=KeyId"]:
        assert read(ENTRA, "--columns", wrong).returncode == 2


def test_a_date_under_another_key_is_not_taken_for_never():
    lines = [{"id": "a", "expires_at": WHEN}, {"id": "b", "expiration": WHEN}, {"id": "c", "expired": False}]

    problems = refusal("\n".join(map(json.dumps, lines)))

    assert "line 2: expires_at: is missing" in problems
    assert "1 of 3 tokens are invalid" in problems
    assert "--columns expires_at=" in refusal(json.dumps({"id": "a", "fin": WHEN}))


def both_ways(fields):
    row = {"id": "5", "expires_at": WHEN} | fields
    return json.dumps([row]), ",".join(row) + "\n" + ",".join(map(str, row.values()))


@pytest.mark.parametrize(
    ("fields", "meant"),
    [
        ({"revoked": True, "active": False}, {"revoked": True}),
        ({"Is Revoked": 1.0}, {"revoked": True}),
        ({"revoked": -1}, {"revoked": True}),
        ({"status": "REVOKED", "state": "CA"}, {"revoked": True}),
        ({"revokedAt": REVOKED_AT}, {"revoked": True, "revoked_at": REVOKED_AT}),
        ({"revoked": REVOKED_AT}, {"revoked": True, "revoked_at": REVOKED_AT}),
        ({"revoked": False, "revoked_at": None, "revoked_by": "x"}, {}),
        ({"revoked": None, "revocation_date": "0001-01-01T00:00:00Z", "status": "not revoked"}, {}),
    ],
)
def test_a_row_may_say_that_its_token_is_revoked(fields, meant):
    for content in both_ways(fields):
        assert tokens(content) == [{"id": "5", "expires_at": WHEN} | meant]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"revoked": "WAHR"}, "is not true, false or a date"),
        ({"revoked": False, "revoked_at": REVOKED_AT}, "is false, but"),
        ({"revoked_at": WHEN}, "is still to come"),
    ],
)
def test_a_doubtful_revocation_is_refused(fields, cause):
    for content in both_ways(fields):
        assert cause in refusal(content)


@pytest.mark.parametrize("fields", [{"active": False}, {"Status": "Inactive"}, {"deleted_at": REVOKED_AT}])
def test_an_inactive_token_is_revoked_only_on_request(fields):
    for content in both_ways(fields):
        result = read(content)

        assert "revoked" not in result.stdout
        assert "--inactive-as-revoked: 1" in result.stderr
        assert tokens(content, "--inactive-as-revoked")[0]["revoked"]


def test_a_revoked_token_is_recorded_and_counted(dev):
    rows = json.dumps([{"id": 5, "revoked": True, "expires_at": WHEN}, {"id": 6, "revoked": False, "expires_at": WHEN}])

    result = dev.command("import", "-", stdin=rows.encode())

    assert result.stdout == "2 of 2 tokens imported, 1 of them as revoked\n"
    assert expiry(dev, "5").items() >= {"revoked": True, "next_event": None}.items()
    assert expiry(dev, "6").items() >= {"revoked": False, "next_event": "token.expiring"}.items()
    assert dev.json("import", "-", stdin=rows.encode())[0]["revoked"] == 1
