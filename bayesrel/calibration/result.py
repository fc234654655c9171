"""The result of a calibration."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.calibration.records import CalibrationRecord
from bayesrel.diagnostics import Diagnostic, warnings_first
from bayesrel.plain_data import plain
from bayesrel.wording import plural

FORMAT = 1

# The estimate whose bias stands beside each interval.
CENTRES = {"hdi": "median", "eti": "median", "wald": "estimate", "interval": "estimate"}


class Calibration:
    """The outcome of `bayesrel.calibrate`. Read its notes before its numbers.

    Attributes
    ----------
    notes : list of Diagnostic
        As in a `Result`.
    """

    def __init__(self, content: CalibrationRecord, notes: Sequence[Diagnostic], files: Sequence[Path]) -> None:
        self._content, self.files = content, files
        self.notes = warnings_first(notes)

    def __repr__(self) -> str:
        warnings = sum(note.level == "warning" for note in self.notes)
        return f"<Calibration: {', '.join(self._content['measures'])}; {plural(warnings, 'warning')} in .notes>"

    def to_dict(self) -> dict[str, Any]:
        """The calibration as plain data, ready for JSON. A value that does not exist or is infinite is None."""
        return dict(plain({"format": FORMAT, **self._content, "notes": [note.to_dict() for note in self.notes]}))

    def summary(self) -> pd.DataFrame:
        """A row for each quantity, prior, size and interval. A value that does not exist is NaN.

        The bias is the posterior median's beside a Bayesian interval, and maximum likelihood's beside the others.
        """
        content = self.to_dict()
        rows = {
            (name, cell["prior"], cell["size"], kind): summaries | cell["estimates"][CENTRES[kind]]
            for name, cells in (content["measures"] | content["parameters"]).items()
            for cell in cells
            for kind, summaries in cell["intervals"].items()
        }
        index = pd.MultiIndex.from_tuples(list(rows), names=["quantity", "prior", "size", "interval"])
        return pd.DataFrame(list(rows.values()), index=index, dtype=float).sort_index()
