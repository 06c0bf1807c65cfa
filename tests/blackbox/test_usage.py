"""Help and exit codes of every command."""

import re
import shlex
import tomllib

import manual
import pytest
from processes import ROOT, run, tooken


def help_of(command, **variables):
    result = tooken(*command.split(), "--help", **variables)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def commands(parent=""):
    yield parent
    for name in re.findall(r"^  (?!help)([a-z-]+)  ", help_of(parent).partition("Commands:")[2], re.MULTILINE):
        yield from commands(f"{parent} {name}".strip())


def test_help_describes_every_command_and_option_and_the_manual_has_it():
    page, found = manual.page("cli.md"), list(commands())
    assert {"dev", "webhooks rotate-secret", "dlq redrive"} <= set(found)

    for command in found:
        text = help_of(command)

        assert f"Usage: tooken-webhooks {command}" in text
        assert not command or re.search(rf"(`|## ){command.split()[-1]}\b", page), command
        options = re.findall(r"^ +(?:-\w, )?(--[\w-]+)(?: <\w+>)?\s*(.*)", text, re.MULTILINE)
        assert options
        assert [name for name, description in options if not description[:1].isupper()] == []
        assert [name for name, _ in options if f"`{name}" not in page] == []


def test_each_help_page_has_an_example_that_the_command_takes(sandbox, dev, receiver):
    examples = set()
    for command in commands():
        own = re.findall(r"^  tooken-webhooks (.*)", help_of(command).partition("\nExample")[2], re.MULTILINE)
        assert own, command
        assert [example for example in own if not example.startswith(command)] == []
        examples.update(own)
    # Nothing here has an AWS account, a file or such an id, so most fail, but not as wrong usage.
    variables = dev.variables | {"AWS_ENDPOINT_URL": receiver.url, "TOOKEN_ADMIN_KEY": dev.admin.key}

    for example in examples:
        words = shlex.split(example.partition(" > ")[0])
        keeps_running = words[0] in {"dev", "listen", "forward"} or "--follow" in words
        result = tooken(*words, *["--help"] * keeps_running, cwd=sandbox.folder, **variables)

        assert result.returncode in {0, 1}, result.stderr


def test_bash_completes_commands_and_options():
    script = tooken("completions", "bash").stdout
    function = re.search(r"complete -F (\S+)", script)[1]

    def complete(*words):
        call = f"{function} tooken-webhooks {words[-1]} {words[-2]}"
        typed = (
            f'COMP_WORDS=(tooken-webhooks {" ".join(words)}); COMP_CWORD={len(words)}; {call}; echo "${{COMPREPLY[@]}}"'
        )
        return run("bash", stdin=f"{script}\n{typed}".encode()).stdout.split()

    assert complete("webhooks", "rec") == ["recover"]
    assert complete("webhooks", "recover", "--m") == ["--missing"]
    assert complete("webhooks", "create", "--events", "token.rev") == ["token.revoked"]
    assert complete("webhooks", "update", "--events", "token.used,webhook.f") == ["token.used,webhook.failing"]
    assert complete("events", "list", "--events", "token.u") == []
    assert complete("trigger", "token.cr") == ["token.created"]


@pytest.mark.parametrize("shell", ["zsh", "fish", "powershell", "elvish"])
def test_other_shells_have_completions(shell):
    assert "oauth2-token-url" in tooken("completions", shell).stdout


@pytest.mark.parametrize(
    ("command", "variable"),
    [
        ("publish", "TOOKEN_API_KEY"),
        ("webhooks list", "TOOKEN_API_KEY"),
        ("workspaces list", "TOOKEN_ADMIN_KEY"),
        ("keys list", "TOOKEN_ADMIN_KEY"),
        ("listen", "TOOKEN_WEBHOOK_SECRET"),
        ("forward", "TOOKEN_WEBHOOK_SECRET"),
    ],
)
def test_help_names_a_secret_variable_without_its_value(command, variable):
    text = help_of(command, **{variable: "do-not-show"})

    assert variable in text
    assert "do-not-show" not in text


def test_version_is_the_workspaces():
    version = tomllib.loads((ROOT / "Cargo.toml").read_text(encoding="utf-8"))["workspace"]["package"]["version"]

    assert tooken("--version").stdout == f"tooken-webhooks {version}\n"


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("", "Usage:"),
        ("pubish", "'publish'"),
        ("publish", "--url"),
        ("dev --demo --hold-deliveries", "cannot be used with"),
        ("listen --status 99", "--status"),
        ("webhooks list", "--url or TOOKEN_URL"),
        ("webhooks list --url http://127.0.0.1:1", "--key or TOOKEN_API_KEY"),
        ("webhooks create --url http://127.0.0.1:1 --events *", "--endpoint"),
        ("webhooks update wh_1 --url http://127.0.0.1:1 --key unused", "--endpoint the webhook's"),
        ("webhooks update wh_1 --tls-client-key key.pem", "--tls-client-certificate"),
        ("webhooks delete ..", "not an id"),
        ("webhooks recover wh_1 --since 2026-03-09", "zone"),
        ("events list --follow --limit 5", "cannot be used with"),
        ("workspaces list --url http://127.0.0.1:1", "TOOKEN_ADMIN_KEY"),
        ("import tokens.csv --timezone Paris", "Europe/Paris"),
        ("import tokens.csv --encoding ansi", "windows-1252"),
        ("keys create", "--workspace"),
        ("keys create --admin --workspace ws_acme", "cannot be used with"),
        ("keys create --admin --url http://127.0.0.1:1", "only AWS credentials"),
        ("keys list --url http://127.0.0.1:1", "TOOKEN_ADMIN_KEY"),
        ("keys list --key unused --stack ours", "give one kind"),
        ("dlq list --queue other", "events, deliveries, scheduler"),
    ],
)
def test_wrong_usage_exits_with_2(tmp_path, arguments, hint):
    result = tooken(*arguments.split(), cwd=tmp_path)

    assert (result.returncode, result.stdout) == (2, "")
    assert hint in result.stderr


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("publish --url 127.0.0.1 --key tok_live_unused", "must start with https:// or http://"),
        ("keys create --workspace ws_acme --scopes everything", "webhooks:read"),
        ("keys revoke tok_live_unused", "not a key's id"),
    ],
)
def test_a_bad_value_exits_with_1(receiver, arguments, hint):
    result = tooken(*arguments.split(), AWS_ENDPOINT_URL=receiver.url)

    assert (result.returncode, result.stdout) == (1, "")
    assert hint in result.stderr
    assert receiver.connections == 0
