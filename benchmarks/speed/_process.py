"""A command as a process of its own: its time, its memory and what it prints."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

BAYESREL = str(Path(sys.executable).with_name("bayesrel"))


class Finished(NamedTuple):
    """`seconds` are the CPU's, which other jobs disturb least, and `peak` is in bytes."""

    seconds: float
    peak: float
    output: str


# A process's peak memory starts from its parent's, so a small one in between starts it and reports on it.
_BETWEEN = """
import resource, subprocess, sys
subprocess.run(sys.argv[2:], check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
with open(sys.argv[1], "w") as file:
    print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024), file=file)
"""


def finish(command: Sequence[object], **variables: str) -> Finished:
    """Python may keep its bytecode, as it has for every installed package."""
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"} | variables
    with tempfile.TemporaryDirectory() as folder:
        account = Path(folder) / "used"
        arguments = [sys.executable, "-c", _BETWEEN, str(account), *map(str, command)]
        done = subprocess.run(arguments, env=environment, capture_output=True, text=True, check=False)
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        seconds, peak = map(float, account.read_text().split())
    return Finished(seconds, peak, done.stdout)
