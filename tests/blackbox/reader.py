"""A reader of the manual, who enters its examples in order against `dev`."""

import json
import re
import shutil
from dataclasses import dataclass

from client import Api
from processes import ANY_PORT, on_path, run
from waiting import wait_for

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.MULTILINE | re.DOTALL)
FILE_NAME = re.compile(r"`(\w+\.\w+)`:\n\n\Z")
KEEPS_RUNNING = re.compile(r"tooken-webhooks (dev|listen|forward|events list --follow)|python3 poll\.py")
ONLY_READS = re.compile(r'\Acurl (?!.*(-d|-X) )|"dry_run": true', re.DOTALL)
VARIES = re.compile(
    r"(webhook_|key_|external_)?id|.*_ms|at|(?!next_event).*_at|since|until|timestamp|secret|key|dashboard_url|.*cursor"
)
# Each call's status, and any failure to make it, goes to standard error.
CURL_SETTINGS = 'silent\nshow-error\nwrite-out = "%{stderr}HTTP %{http_code}\\n"\n'
# An answer that is still wrong after this long is not waiting for a queue.
SETTLING_SECONDS = 30


@dataclass
class Example:
    command: str
    answer: str = ""
    output: str = ""


def examples(text):
    """A `sh` block with the `json` block right after it as its answer, or a `console` block's command and output."""
    found, previous = [], None
    for block in BLOCK.finditer(text):
        language, code = block.groups()
        if language == "sh":
            found.append(Example(code.strip()))
        elif language == "console":
            entries = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", code, re.MULTILINE)
            found += [Example(command, output=output) for command, output in entries]
        elif language == "json" and previous and previous[1] == "sh" and previous.end() + 1 == block.start():
            found[-1].answer = code
        previous = block
    return found


def files(text):
    """The blocks whose introduction ends with a file's name."""
    named = ((FILE_NAME.search(text, 0, block.start()), block[2]) for block in BLOCK.finditer(text))
    return {name[1]: code for name, code in named if name}


def comparable(value, field=""):
    """The value, with only the type of whatever differs from run to run."""
    if isinstance(value, dict):
        return {name: comparable(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        return [comparable(inner) for inner in value]
    # A short id, such as evt_40, was chosen by the example.
    is_chosen = isinstance(value, str) and re.fullmatch(r"(evt|tok|ws)_[a-z0-9]{1,4}", value)
    return type(value) if VARIES.fullmatch(field) and not is_chosen else value


class Reader:
    def __init__(self, sandbox, hold_deliveries):
        self.sandbox, self.hold_deliveries = sandbox, hold_deliveries
        (sandbox.folder / ".curlrc").write_text(CURL_SETTINGS)
        self.variables = on_path() | {"CURL_HOME": str(sandbox.folder)}
        self.running = {}
        # The one change to what is written: other programs may hold the manual's ports.
        self.listen_address = sandbox.refusing_url(reusable=True).removeprefix("http://")
        self.addresses = {
            "127.0.0.1:8788": self.listen_address,
            "127.0.0.1:3000": sandbox.receiver().url.removeprefix("http://"),
        }

    def save(self, text):
        for name, content in files(text).items():
            (self.sandbox.folder / name).write_text(content, encoding="utf-8")

    def set_up(self, steps):
        """Enters the steps that every page builds on, and waits for their event to arrive."""
        for step in steps:
            self.enter(step)
        if not self.hold_deliveries:
            self.running["listen"].printed("answered 200")

    def enter(self, example):
        command, output = self._with_free_ports(example.command), self._with_free_ports(example.output)
        if program := KEEPS_RUNNING.search(command):
            self._start(program[1] or program[0], command, output)
        elif output:
            assert self._run(f"{command} 2>&1 || true").stdout == output
        elif example.answer:
            self._expect_answer(command, json.loads(example.answer))
        else:
            errors = self._run(command).stderr
            statuses = re.findall(r"^HTTP (\d)", errors, re.MULTILINE)
            assert statuses == ["2"] * command.count("curl "), f"{command}\n{errors}"

    def _with_free_ports(self, text):
        return re.sub("|".join(self.addresses), lambda address: self.addresses[address[0]], text)

    def _run(self, command):
        """Runs it in a shell, and keeps the variables that it sets for the next."""
        folder = self.sandbox.folder
        script = f"{command}\nenv -0 > .variables"
        result = run("bash", "-aeuo", "pipefail", "-c", script, cwd=folder, **self.variables)
        assert result.returncode == 0, f"{command}\n{result.stdout}{result.stderr}"
        pairs = (pair.split("=", 1) for pair in (folder / ".variables").read_text().split("\0")[:-1])
        self.variables |= {name: value for name, value in pairs if re.fullmatch(r"TOOKEN_\w+|[A-Z]+_ID", name)}
        return result

    def _expect_answer(self, command, shown):
        """A read is asked again, since what it shows may still be on a queue."""
        answers = []

        def is_as_shown():
            answers.append(comparable(json.loads(self._run(command).stdout)))
            return answers[-1] == comparable(shown)

        try:
            wait_for(is_as_shown, command, patience=SETTLING_SECONDS if ONLY_READS.search(command) else 0, every=0.2)
        except AssertionError as error:
            raise AssertionError(f"{command}\nanswered {answers[-1:]}\nand not {comparable(shown)}") from error

    def _start(self, program, command, output):
        """Starts it in a terminal of its own, in place of the one that ran there before."""
        if program in self.running:
            assert self.running[program].stop() == 0
        options = {
            "dev": f"--listen {ANY_PORT}" + " --hold-deliveries" * self.hold_deliveries,
            "listen": f"--listen {self.listen_address}",
        }
        script = f"exec env {command} {options.get(program, '')} 2>&1"
        process = self.running[program] = self.sandbox.start("bash", "-euc", script, **self.variables)
        if program == "dev":
            self._run(process.printed(r"^  (export .*)")[1])
        elif program == "listen" and not output:
            process.printed("^Listening")
        elif program == "python3 poll.py":
            process.printed(f"^{re.escape(output)}")
        else:
            self._expect_events(process, output)

    def _expect_events(self, process, output):
        """Publishes until a program that starts at the present has printed an event, and all that is shown."""
        api = Api(self.variables["TOOKEN_URL"], self.variables["TOOKEN_API_KEY"])
        lines = [re.escape(line).replace("…", ".*").replace("evt_42", r"evt_\w+") for line in output.splitlines()]

        def has_printed():
            assert process.is_running, process.stdout
            if all(re.search(f"^{line}$", process.stdout, re.MULTILINE) for line in lines or [".*evt_.*"]):
                return True
            api.publish(timestamp="2026-03-09T08:15:00Z", data={"id": "tok_9f2c"})
            return False

        wait_for(has_printed, output or "an event", patience=SETTLING_SECONDS, every=0.3)

    def leave(self):
        """Removes what `dev` was holding, so that nothing can send it later."""
        self.running["dev"].kill()
        shutil.rmtree(self.sandbox.folder / ".tooken-webhooks")
