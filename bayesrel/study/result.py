"""What running a study gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel.checks.check import Check
from bayesrel.files import FileName
from bayesrel.inference.sampling import Sample
from bayesrel.notes import Note, plural
from bayesrel.plain_data import plain
from bayesrel.study.keeping.setting import setting_of, versions
from bayesrel.study.study import Study
from fuzzyrel import FuzzyMeasure
from relmodels.errors import InputError
from relmodels.measures import NEARLY_ONE
from relmodels.parameters import Array

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr

    from bayesrel.decisions.result import Decision
    from bayesrel.study.keeping.check_pictures import Picture
    from bayesrel.study.keeping.curves import Curve
    from bayesrel.study.keeping.diagrams import Diagram
    from bayesrel.study.keeping.timelines import LogTimeline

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
    """The outcome of `bayesrel.run` or `bayesrel.load_result`. Read its notes before its numbers.

    Attributes
    ----------
    notes : list of Note
        Each has a `code`, a `message`, and a `level`: ``"warning"`` where it could change the answer, else ``"info"``.
    """

    # A loaded result has no `_study`, `_inferred` or `_numbers`. What needs them is worked out once, and is saved.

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
        self._setting, self._files = setting_of(study, inferred.system, list(parameters), list(measures)), study._files
        self.notes = sorted(dict.fromkeys(notes), key=lambda note: note.level != "warning")

    def __repr__(self) -> str:
        warnings = sum(note.level == "warning" for note in self.notes)
        return f"<Result: {', '.join(self._measures) or 'parameters only'}; {plural(warnings, 'warning')} in .notes>"

    def _repr_html_(self) -> str:
        from bayesrel.study.keeping.display import result_html

        return result_html(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON. A figure that does not exist or is infinite is None."""
        setting, sample = self._setting, self._sample
        groups = {
            name: {part: {key: each.figures for key, each in found.items()} for part, found in group._asdict().items()}
            for name, group in self._groups.items()
        }
        content = {
            "format": FORMAT,
            "title": setting.title,
            "time_unit": str(setting.time_unit),
            "interval": setting.interval,
            "model": setting.model,
            "sampling": {
                "sampler": sample.sampler,
                "chains": sample.shape[0],
                "draws": math.prod(sample.shape),
                "seed": setting.seed,
                "divergences": sample.divergences if sample.is_mcmc else None,
            },
            "logs": setting.logs,
            "parameters": {name: each.figures for name, each in self._parameters.items()},
            "measures": {key: each.figures for key, each in self._measures.items()},
            **({"groups": groups} if groups else {}),
            "targets": self._targets,
            **({"decision": self._decision} if self._decision else {}),
            "fits": setting.fits,
            "checks": [check.to_dict() for check in self._checks],
            "notes": [asdict(note) for note in self.notes],
        }
        return plain(content)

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
    def decision(self) -> "Decision | None":
        """What the study's ``[decision]`` came to, if it has one."""
        from bayesrel.decisions.result import Decision

        return Decision(self._decision, self.notes) if self._decision else None

    def curves(self) -> pd.DataFrame:
        """Reliability and point availability over time, as the report draws them: a row for each measure and time.

        `lower` and `upper` are the equal-tailed interval of `draws` of the posterior's draws, and `median` their
        median. Where `draws` is 0 they are NaN, and `median` is the value at the parameters' medians.
        """
        rows = [
            (name, t, 1 - middle, 1 - band[1], 1 - band[0], curve.draws)
            for name, curve in self._curves.items()
            for t, middle, band in zip(
                curve.times, curve.middle, curve.band or [[math.nan] * 2] * len(curve.times), strict=True
            )
        ]
        return pd.DataFrame(rows, columns=["measure", "t", "median", "lower", "upper", "draws"])

    def save(self, path: FileName) -> None:
        """Write all that `bayesrel.load_result` needs. It appears whole or not at all, and never over an input."""
        from bayesrel.study.keeping.storage import save_result

        save_result(self, path)

    @cached_property
    def posterior(self) -> "xr.DataTree":
        """The draws of every inferred parameter and measure, as an ArviZ DataTree; with `sample_stats` under MCMC.

        A DataTree takes "/" for a path, so in a name it is written "%2F".
        """
        import arviz as az

        quantities = {**self._parameters, **self._measures}
        drawn = {name: np.array(each.draws) for name, each in quantities.items() if each.draws is not None}
        groups = {"posterior": {name.replace("/", "%2F"): each for name, each in drawn.items()}}
        return az.from_dict(groups | ({"sample_stats": self._sample.stats} if self._sample.stats else {}))

    def pymc_model(self) -> "pm.Model":
        """The study as a PyMC model; see `Study.pymc_model`."""
        if not hasattr(self, "_study"):
            raise InputError("a saved result holds no model or logs. Call Study(...).pymc_model() on its study.")
        return self._study.pymc_model()

    @cached_property
    def _curves(self) -> "dict[str, Curve]":
        from bayesrel.study.keeping.curves import curves_of

        return curves_of(self._inferred, self._numbers, self._setting.time_unit, list(self._measures))

    @cached_property
    def _diagrams(self) -> "list[Diagram]":
        from bayesrel.study.keeping.diagrams import diagrams_of

        return diagrams_of(self._inferred.system)

    @cached_property
    def _timelines(self) -> "list[LogTimeline | None]":
        """One for each log, but only some kinds of log follow their units through time."""
        from bayesrel.study.keeping.timelines import timeline_of

        return [timeline_of(reading.chart) for reading in self._study._readings]

    @cached_property
    def _pictures(self) -> "list[Picture | None]":
        """One for each check, but a check of a prior that passes has nothing to show."""
        from bayesrel.study.keeping.check_pictures import of_data, of_prior

        def picture(check: Check) -> "Picture | None":
            if check.subject != "prior":
                return of_data(check)
            name = check.parameters[0]
            return of_prior(self._study._knowledge.inputs[name], self._parameters[name]) if check.failed else None

        with np.errstate(all="ignore"):
            return [picture(check) for check in self._checks]

    @cached_property
    def _versions(self) -> dict[str, str]:
        return versions()
