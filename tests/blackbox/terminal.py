"""Running the command as a person does, at a terminal."""

import fcntl
import os
import pty
import struct
import subprocess
import termios
from contextlib import suppress

from processes import binary, environment
from waiting import PATIENCE_SECONDS


def at_a_terminal(dev, *arguments, typed=b"", columns=80):
    """Its exit code, and all that the terminal shows."""
    keyboard, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, columns, 0, 0))
    os.write(keyboard, typed)
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], terminal)
    variables = environment(dev.variables | {"COLUMNS": ""})
    result = subprocess.run([binary(), *arguments], env=variables, timeout=PATIENCE_SECONDS, check=False, **streams)
    os.close(terminal)
    shown = b""
    # Linux ends a terminal's output with an error.
    with open(keyboard, "rb", buffering=0) as screen, suppress(OSError):
        while piece := screen.read(4096):
            shown += piece
    return result.returncode, shown.decode().replace("\r\n", "\n")
