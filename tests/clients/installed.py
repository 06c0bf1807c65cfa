"""Each library as its user gets it: built, and installed in an empty folder."""

import json
import shutil
import sys
import sysconfig
import venv
from dataclasses import dataclass
from pathlib import Path

from processes import ROOT, run

CLIENTS = ROOT / "clients"
PROGRAMS = Path(__file__).with_name("programs")


def succeed(*command, **options):
    result = run(*command, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@dataclass
class Library:
    folder: Path
    interpreter: str | Path
    driver: str

    def command(self, *calls):
        """The program that makes these calls, and prints a line for each."""
        path = self.folder / "calls.json"
        path.write_text(json.dumps(calls))
        return self.interpreter, self.folder / self.driver, path

    def calls(self, *calls):
        """What each call returned, or `raised` and the error's fields."""
        return [json.loads(line) for line in succeed(*self.command(*calls)).split("\n")[:-1]]

    def call(self, name, **arguments):
        [result] = self.calls({"call": name, **arguments})
        return result


def typescript(folder, built):
    succeed("npm", "pack", "--offline", "--workspace", "typescript", "--pack-destination", built, cwd=CLIENTS)
    (folder / "package.json").write_text('{"type": "module"}')
    succeed("npm", "install", "--offline", "--no-audit", *built.glob("*.tgz"), cwd=folder)
    assert [path.name for path in folder.glob("node_modules/[!.]*")] == ["@tooken"]
    # The user's own dependencies, at the versions that are locked.
    for name in ("express", "@types"):
        (folder / "node_modules" / name).symlink_to(CLIENTS / "node_modules" / name)
    shutil.copytree(PROGRAMS, folder, dirs_exist_ok=True)
    return Library(folder, "node", "driver.js")


def python(folder, built):
    pip, interpreter = [sys.executable, "-m", "pip", "--disable-pip-version-check"], folder / "venv/bin/python"
    succeed(*pip, "wheel", "--no-index", "--no-build-isolation", "--wheel-dir", built, CLIENTS / "python")
    venv.create(folder / "venv", symlinks=True)
    succeed(*pip, "--python", interpreter, "install", "--no-index", *built.glob("*.whl"))
    shutil.copytree(PROGRAMS, folder, dirs_exist_ok=True)
    return Library(folder, interpreter, "driver.py")


# Lends Flask, at its pinned version, to a program that is run in the folder.
WITH_FLASK = {"PYTHONPATH": sysconfig.get_path("purelib")}
