"""The result of a decision."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, cast

from bayesrel.decisions.diagnostics import format_design
from bayesrel.decisions.records import DecisionRecord, Design
from bayesrel.diagnostics import Diagnostic, warnings_first
from bayesrel.plain_data import plain
from bayesrel.wording import plural

if TYPE_CHECKING:
    import pandas as pd


class Decision:
    """The outcome of `bayesrel.optimise`, or a result's `decision`.

    Attributes
    ----------
    best : dict or None
        The chosen value of each variable; None where nothing meets the constraints.
    value : float or None
        The objective there, by the decision's criterion.
    notes : list of Diagnostic
    """

    def __init__(self, record: Mapping[str, Any], notes: Sequence[Diagnostic]) -> None:
        self._record = record = cast(DecisionRecord, record)  # it may come from a saved file
        self.best: Design | None = plain(record["best"])
        self.value: float | None = record["value"]
        self.notes = warnings_first(notes)

    def __repr__(self) -> str:
        text = "nothing is feasible"
        if self.best is not None:
            text = f"{format_design(self.best) or 'change nothing'}; {self._record['objective']} {self.value:.6g}"
        return f"<Decision: {text}; {plural(sum(note.level == 'warning' for note in self.notes), 'warning')} in .notes>"

    def _repr_html_(self) -> str:
        return str(self.summary().to_html(escape=True, na_rep=""))

    def to_dict(self) -> dict[str, Any]:
        """As the `decision` of a result's JSON, with the notes."""
        return dict(plain({**self._record, "notes": [note.to_dict() for note in self.notes]}))

    def summary(self) -> "pd.DataFrame":
        """A row for the choice by each criterion, the current design, and each alternative."""
        import pandas as pd

        record = self._record
        outcomes: list[tuple[str, Mapping[str, Any]]] = [
            *record.get("choices", {}).items(),
            *((each["name"], each) for each in record.get("alternatives", ())),
        ]
        if "current" in record and "alternatives" not in record:
            outcomes.append(("current", record["current"]))
        rows = [
            {
                "design": format_design(each["design"]),
                **{key: each[key] for key in ("mean", "median")},
                **dict(zip(("eti_lower", "eti_upper"), each["eti"], strict=True)),
                **{key: each[key] for key in ("feasible", "admissible", "regret", "probability_best") if key in each},
            }
            for _, each in outcomes
        ]
        return pd.DataFrame(rows, index=pd.Index([name for name, _ in outcomes], name="choice"))
