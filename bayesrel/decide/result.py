"""What a decision gives."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayesrel.decide.remarks import written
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

    def __init__(self, figures: Mapping[str, Any], notes: Sequence[Diagnostic]) -> None:
        self._figures = figures
        self.best: dict[str, Any] | None = plain(figures["best"])
        self.value: float | None = figures["value"]
        self.notes = warnings_first(notes)

    def __repr__(self) -> str:
        found = "nothing is feasible"
        if self.best is not None:
            found = f"{written(self.best) or 'change nothing'}; {self._figures['objective']} {self.value:.6g}"
        return (
            f"<Decision: {found}; {plural(sum(note.level == 'warning' for note in self.notes), 'warning')} in .notes>"
        )

    def _repr_html_(self) -> str:
        return self.summary().to_html(escape=True, na_rep="")

    def to_dict(self) -> dict[str, Any]:
        """As the `decision` of a result's JSON, with the notes."""
        return plain({**self._figures, "notes": [note.to_dict() for note in self.notes]})

    def summary(self) -> "pd.DataFrame":
        """A row for the choice by each criterion, the present design, and each alternative."""
        import pandas as pd

        figures = self._figures
        courses = [
            *figures.get("choices", {}).items(),
            *((each["name"], each) for each in figures.get("alternatives", ())),
        ]
        courses += [("current", figures["current"])] if "current" in figures and "alternatives" not in figures else []
        rows = [
            {
                "design": written(each["design"]),
                **{key: each[key] for key in ("mean", "median")},
                **dict(zip(("eti_lower", "eti_upper"), each["eti"], strict=True)),
                **{key: each[key] for key in ("feasible", "admissible", "regret", "probability_best") if key in each},
            }
            for _, each in courses
        ]
        return pd.DataFrame(rows, index=pd.Index([name for name, _ in courses], name="choice"))
