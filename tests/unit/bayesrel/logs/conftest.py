import json
import shlex
from pathlib import Path

import pytest

SYNTHETIC = Path(__file__).parent / "synthetic"
WINDOWS = {
    "Y24": "--window 2024-01-01 2025-01-01",
    "Y25": "--window 2025-01-01 2026-01-01",
    "Q25": "--window 2025-01-01 2025-04-01",
}


class Account(dict):
    """What `bayesrel inspect --json` says of a log."""

    @property
    def totals(self):
        """Events and exposure for each parameter in turn."""
        return [number for each in self["evidence"].values() for number in each.values()]

    @property
    def warnings(self):
        return [note for note in self["notes"] if note["level"] == "warning"]

    @property
    def codes(self):
        return {note["code"] for note in self.warnings}

    def warning(self, code):
        return " ".join(note["message"] for note in self.warnings if note["code"] == code)


@pytest.fixture
def inspect(cli, tmp_path, monkeypatch):
    """Reads a synthetic file, a path, or text with ⏎ between its rows. Gives its account, or the refusal's message."""
    monkeypatch.chdir(tmp_path)

    def read(source, flags=""):
        if isinstance(source, str) and "⏎" in source:
            Path("log.csv").write_text(source.replace("⏎", "\n"), encoding="utf-8")
            source = Path("log.csv")
        for name, window in WINDOWS.items():
            flags = flags.replace(name, window)
        path = source if isinstance(source, Path) else SYNTHETIC / source
        status, out, error = cli("inspect", path, *shlex.split(flags), "--json")
        assert status == (2 if error else 0)
        return error or Account(json.loads(out))

    return read
