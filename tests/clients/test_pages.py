"""The manual's code that uses the libraries, run as it stands in the folders where they are installed."""

import re
from dataclasses import dataclass

import manual
import pytest
from client import connect, exchange
from installed import CLIENTS, WITH_FLASK, succeed
from waiting import wait_for


@dataclass
class Language:
    block: str
    suffix: str
    framework: str


LANGUAGES = {"driver.js": Language("js", "mjs", "Express"), "driver.py": Language("python", "py", "Flask")}


def code(library, page, heading):
    [block] = manual.code_blocks(manual.section(page, heading), LANGUAGES[library.driver].block)
    return block


def save(library, name, text):
    path = library.folder / f"{name}.{LANGUAGES[library.driver].suffix}"
    path.write_text(text, encoding="utf-8")
    return path


def post(address, body, headers):
    try:
        with connect(f"http://{address}") as connection:
            return exchange(connection, "POST", "/webhooks", body, dict(headers))[0]
    except ConnectionRefusedError:
        return None


def test_a_receiver_of_ten_lines_takes_real_and_test_requests_and_refuses_forgeries(library, sandbox, api):
    address = sandbox.refusing_url(reusable=True).removeprefix("http://")
    port, framework = address.split(":")[1], LANGUAGES[library.driver].framework
    source = code(library, "receivers.md", framework)
    path = save(library, "receiver", source.replace("3000", port))
    webhook = api.create_webhook(f"http://{address}/webhooks")
    variables = WITH_FLASK | {"TOOKEN_WEBHOOK_SECRET": webhook["secret"]}
    arguments = ["-m", "flask", "--app", path, "run", "--port", port] if framework == "Flask" else [path]
    receiver = sandbox.start(library.interpreter, *arguments, **variables)
    forged = library.call("sign", secret="whsec_b3RoZXI=", event={"event": "token.revoked", "data": {"id": "tok_no"}})
    own_test = save(
        library, "own_test", code(library, "libraries.md", "Sign a request in your tests").replace("3000", port)
    )

    assert wait_for(lambda: post(address, b"", {}), "the receiver") == 400
    assert post(address, forged["body"], forged["headers"]) == 400
    api.publish(data={"id": "tok_real", "name": "é" * 40_000})
    assert api.delivery_with_status(webhook, "succeeded")["attempts"][0]["status_code"] == 204
    assert succeed(library.interpreter, own_test, **variables).endswith("204\n")

    receiver.printed("tok_real")
    assert "tok_no" not in receiver.stdout
    assert len([line for line in source.splitlines() if line]) <= 10


def test_the_examples_publish_and_then_read_and_resume(library, api):
    def output(heading, **variables):
        path = save(library, "example", code(library, "libraries.md", heading))
        return succeed(library.interpreter, path, TOOKEN_URL=api.url, TOOKEN_API_KEY=api.key, **variables)

    assert output("Publish") == "data.id: must not be empty\n"
    api.history(1)
    event_id, name, cursor = output("Read the history").split()

    assert (event_id, name, output("Read the history", CURSOR=cursor)) == ("evt_50", "token.revoked", "")


@pytest.mark.parametrize("block", manual.code_blocks(manual.page("product.md"), "js"), ids=lambda block: block[:24])
def test_the_product_pages_code_is_the_examples(block):
    sources = [path.read_text(encoding="utf-8") for path in (CLIENTS / "example").glob("**/*.js")]

    def unindented(text):
        return re.sub(r"^ +", "", text, flags=re.MULTILINE).strip()

    for part in block.split("\n\n"):
        assert any(unindented(part) in unindented(source) for source in sources), part
