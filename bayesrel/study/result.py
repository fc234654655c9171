"""What running a study gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel.checks.check import Check
from bayesrel.inference.sampling import Sample
from bayesrel.notes import Note, plural
from bayesrel.study.study import Study
from fuzzyrel import FuzzyMeasure
from relmodels.measures import NEARLY_ONE
from relmodels.parameters import Array

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

FORMAT = 1

_COLUMNS = {
    "mean": ("bayes", "mean"),
    "median": ("bayes", "median"),
    "sd": ("bayes", "sd"),
    "hdi": ("bayes", "hdi"),
    "eti": ("bayes", "eti"),
    "estimate": ("asymptotic", "estimate"),
    "se": ("asymptotic", "se"),
    "asymptotic": ("asymptotic", "interval"),
    "core": ("fuzzy", "core"),
    "support": ("fuzzy", "support"),
    "yager": ("fuzzy", "yager"),
}
_INTERVALS = ("hdi", "eti", "asymptotic", "core", "support")


@dataclass(frozen=True)
class Quantity:
    """A parameter or measure: its figures, in which an infinite one is still ``inf``, and what they were drawn from."""

    figures: dict[str, Any]
    draws: Array | None = None
    fuzzy: FuzzyMeasure | None = None
    complement: "Quantity | None" = None

    def with_complement(self, name: str, shortfall: "Quantity") -> "Quantity":
        """Draws that all round to 1 show no spread, so it is taken from their complement, which has the same."""
        bayes, other = dict(self.figures["bayes"]), shortfall.figures["bayes"]
        if bayes["median"] > NEARLY_ONE:
            bayes |= {key: other[key] for key in ("sd", "mcse_mean", "r_hat", "ess_bulk", "ess_tail") if key in other}
            bayes["mean"] = None if other["mean"] is None else 1 - other["mean"]
        figures = self.figures | {"bayes": bayes, "complement": {"name": name, **shortfall.figures}}
        return Quantity(figures, self.draws, self.fuzzy, shortfall)


class Group(NamedTuple):
    """One group's pooled parameters, and its measures."""

    parameters: dict[str, Quantity]
    measures: dict[str, Quantity]


class Result:
    """The outcome of `bayesrel.run`. Read its notes before its numbers.

    Attributes
    ----------
    notes : list of Note
        Each has a `code`, a `message`, and a `level`: ``"warning"`` where it could change the answer, else ``"info"``.
    """

    def __init__(
        self,
        study: Study,
        sample: Sample,
        parameters: Mapping[str, Quantity],
        measures: Mapping[str, Quantity],
        targets: Sequence[Mapping[str, Any]],
        notes: Sequence[Note],
        checks: Sequence[Check] = (),
        groups: Mapping[str, Group] | None = None,
        *,
        inferred: Any,
        numbers: Mapping[str, Any],
        decision: Mapping[str, Any] | None = None,
    ) -> None:
        self._inferred, self._numbers, self._decision = inferred, numbers, decision
        self._checks, self._groups = checks, groups or {}
        self._study, self._sample, self._targets = study, sample, targets
        self._parameters, self._measures = parameters, measures
        self.notes = sorted(dict.fromkeys(notes), key=lambda note: note.level != "warning")

    def __repr__(self) -> str:
        warnings = sum(note.level == "warning" for note in self.notes)
        return f"<Result: {', '.join(self._measures) or 'parameters only'}; {plural(warnings, 'warning')} in .notes>"

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON. A figure that does not exist or is infinite is None."""
        table, system, sample = self._study._table, self._study.system, self._sample
        groups = {
            name: {part: {key: each.figures for key, each in found.items()} for part, found in group._asdict().items()}
            for name, group in self._groups.items()
        }
        content = {
            "format": FORMAT,
            "title": table.title,
            "time_unit": str(table.time_unit),
            "interval": table.interval,
            "model": {"name": system.name, "structure": system.structure},
            "sampling": {
                "sampler": sample.sampler,
                "chains": sample.shape[0],
                "draws": math.prod(sample.shape),
                "seed": table.seed,
                "divergences": sample.divergences if sample.is_mcmc else None,
            },
            "logs": [reading.facts for reading in self._study._readings],
            "parameters": {name: each.figures for name, each in self._parameters.items()},
            "measures": {key: each.figures for key, each in self._measures.items()},
            **({"groups": groups} if groups else {}),
            "targets": self._targets,
            **({"decision": self._decision} if self._decision else {}),
            "fits": [
                {"parameters": joint.names, "log_likelihood": joint.fit.log_likelihood}
                for joint in self._study._knowledge.posterior.joints
            ],
            "checks": [check.to_dict() for check in self._checks],
            "notes": [asdict(note) for note in self.notes],
        }
        return _plain(content)

    def summary(self) -> pd.DataFrame:
        """A row for each inferred parameter and each measure. A figure that does not exist is NaN."""
        rows = {}
        for name, quantity in {**self._parameters, **self._measures}.items():
            if quantity.draws is not None:
                row: dict[str, Any] = {}
                for column, (method, key) in _COLUMNS.items():
                    value = quantity.figures[method][key]
                    names = [f"{column}_lower", f"{column}_upper"] if column in _INTERVALS else [column]
                    row.update(zip(names, value if isinstance(value, list) else [value] * len(names), strict=True))
                rows[name] = row
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float)

    @cached_property
    def posterior(self) -> "xr.DataTree":
        """The draws of every inferred parameter and measure, as an ArviZ DataTree; with `sample_stats` under MCMC."""
        import arviz as az

        quantities = {**self._parameters, **self._measures}
        groups = {
            "posterior": {name: np.array(each.draws) for name, each in quantities.items() if each.draws is not None}
        }
        return az.from_dict(groups | ({"sample_stats": self._sample.stats} if self._sample.stats else {}))

    def pymc_model(self) -> "pm.Model":
        """The study as a PyMC model; see `Study.pymc_model`."""
        return self._study.pymc_model()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
