"""What running a study gives, and how it is saved and loaded."""

import math
import warnings
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from bayesrel.files import FileName, as_path, check_target, write_whole
from bayesrel.results import saved_format_1
from bayesrel.results.archive import DAMAGED, read_archive, write_archive
from bayesrel.results.json_format import as_json
from bayesrel.results.notebook import result_html
from bayesrel.results.plot_data import PlotData, StoredPlotData
from bayesrel.results.record import Quantity, Record
from bayesrel.wording import plural
from relmodels.errors import InputError, located

if TYPE_CHECKING:
    import pymc as pm
    import xarray as xr
    from matplotlib.axes import Axes

    from bayesrel.decisions.result import Decision

_SAVED = "the saved result"


class ModelSource(Protocol):
    """The study behind a result that has just been computed."""

    def pymc_model(self) -> "pm.Model": ...

    def to_arviz(self, record: Record, draws: int | None, *, joint: bool) -> "xr.DataTree": ...


class Result:
    """The outcome of `bayesrel.run` or `bayesrel.load_result`. Read its notes before its numbers.

    It can be pickled. The copy is like a loaded result: it has every estimate, draw and plot, but no `pymc_model`.

    Attributes
    ----------
    notes : list of Diagnostic
        Each has a `code`, a `message`, and a `level`: ``"warning"`` where it could change the answer, else ``"info"``.
        It also has a `summary` in everyday words, the `parameters` and `log` that it is about, and its `values`.
    """

    def __init__(self, record: Record, plot_data: PlotData, source: ModelSource | None = None) -> None:
        self.record = record
        self.plot_data = plot_data
        self.notes = record.notes
        self.source = source

    def __reduce__(self) -> tuple[type["Result"], tuple[Record, StoredPlotData]]:
        return Result, (self.record, StoredPlotData.of(self.plot_data))

    def __copy__(self) -> "Result":
        return Result(self.record, self.plot_data, self.source)

    def __repr__(self) -> str:
        measures = ", ".join(self.record.measures) or "parameters only"
        count = sum(note.level == "warning" for note in self.notes)
        return f"<Result: {measures}; {plural(count, 'warning')} in .notes>"

    def _repr_html_(self) -> str:
        return result_html(self.to_dict())

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data, ready for JSON. An estimate that does not exist or is infinite is None."""
        return as_json(self.record)

    def summary(self) -> pd.DataFrame:
        """A row for each inferred parameter and each measure. An estimate that does not exist is NaN."""
        quantities = {**self.record.parameters, **self.record.measures}
        rows = {name: _summary_row(each) for name, each in quantities.items() if each.draws is not None}
        return pd.DataFrame.from_dict(rows, orient="index", dtype=float)

    def to_frame(self) -> pd.DataFrame:
        """The same as `summary`."""
        return self.summary()

    def plot(self, name: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a measure's or parameter's posterior beside its membership function, and return the matplotlib axes.

        By default it is the first measure that is uncertain. `bayesrel.plots` has the other plots.
        """
        from bayesrel import plots

        return plots.comparison(self, name, ax)

    @cached_property
    def decision(self) -> "Decision | None":
        """What the study's ``[decision]`` came to, if it has one."""
        from bayesrel.decisions.result import Decision

        return Decision(self.record.decision, self.notes) if self.record.decision else None

    def curves(self) -> pd.DataFrame:
        """Reliability and point availability over time, as the report draws them: a row for each measure and time.

        `lower` and `upper` are the equal-tailed credible interval of `draws` of the posterior's draws, and `median`
        their median. Where `draws` is 0 they are NaN, and `median` is the value at the parameters' medians.
        """
        rows = []
        for name, curve in self.plot_data.curves.items():
            bands = curve.band or [[math.nan, math.nan]] * len(curve.times)
            for t, middle, (least, most) in zip(curve.times, curve.middle, bands, strict=True):
                rows.append((name, t, 1 - middle, 1 - most, 1 - least, curve.draws))
        return pd.DataFrame(rows, columns=["measure", "t", "median", "lower", "upper", "draws"])

    def save(self, path: FileName) -> None:
        """Write all that `bayesrel.load_result` needs. It appears whole or not at all, and never over an input."""
        target = as_path(path)
        check_target(target, self.record.files, _SAVED)
        content, arrays = saved_format_1.write(self.record, self.plot_data, target.absolute().parent.resolve())
        write_whole(target, lambda draft: write_archive(draft, content, arrays), _SAVED)

    @cached_property
    def posterior(self) -> "xr.DataTree":
        """The draws of every inferred parameter and measure, as an ArviZ DataTree; with `sample_stats` under MCMC.

        A DataTree takes "/" for a path, so in a name it is written "%2F".
        """
        import arviz as az

        quantities = {**self.record.parameters, **self.record.measures}
        drawn = {name: np.array(each.draws) for name, each in quantities.items() if each.draws is not None}
        groups = {"posterior": {name.replace("/", "%2F"): each for name, each in drawn.items()}}
        if self.record.sampling.stats:
            groups["sample_stats"] = dict(self.record.sampling.stats)
        tree: xr.DataTree = az.from_dict(groups)
        return tree

    def to_arviz(self, draws: int | None = None, *, joint: bool = True) -> "xr.DataTree":
        """The fit with all that ArviZ needs for cross-validation, predictive checks and prior sensitivity.

        A loaded or pickled result has no logs or priors. It gives `posterior` as it is, and a warning of what it lacks.

        Parameters
        ----------
        draws
            How many of the posterior's draws to take, evenly spaced. By default 4,000, or fewer for a large log.
        joint
            Whether `log_likelihood` has all the observations in one variable, as ``arviz.loo`` needs. If not, its
            variables are those of `observed_data`.

        Returns
        -------
        xarray.DataTree
            With `posterior`, `log_prior`, `observed_data`, `constant_data`, `log_likelihood` and
            `posterior_predictive`; `prior` where that is proper; and `sample_stats` under MCMC.

        Examples
        --------
        >>> import bayesrel, pandas as pd
        >>> result = bayesrel.fit(pd.DataFrame({"hours": [5, 7, 12], "failed": ["yes", "yes", "no"]}))
        >>> result.to_arviz()["log_likelihood"]["failure_rate:times"].shape
        (4, 1000, 3)
        """
        if self.source is not None:
            return self.source.to_arviz(self.record, draws, joint=joint)
        message = (
            "a saved or pickled result holds no model or logs, so its tree has no observed_data, log_likelihood, "
            "log_prior, prior or posterior_predictive. Run its study again for those."
        )
        warnings.warn(message, stacklevel=2)
        return self.posterior.copy()

    def pymc_model(self) -> "pm.Model":
        """The study as a PyMC model; see `Study.pymc_model`."""
        if self.source is None:
            raise InputError(
                "a saved or pickled result holds no model or logs. Call Study(...).pymc_model() on its study."
            )
        return self.source.pymc_model()


def load_result(path: FileName) -> Result:
    """The result that `Result.save` or ``bayesrel run --save`` wrote, with its estimates, draws, plots and report.

    The file holds data and no code. Nothing is sampled, and neither the study nor its logs need exist.
    """
    source = as_path(path)
    with located(str(source)):
        content, arrays = read_archive(source)
        try:
            record, plot_data = saved_format_1.read(content, arrays, source.absolute().parent.resolve())
            as_json(record)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            raise InputError(DAMAGED) from None
    return Result(replace(record, files=[*record.files, source.resolve()]), plot_data)


def _summary_row(quantity: Quantity) -> dict[str, float | None]:
    bayes, classical, fuzzy = quantity.estimates["bayes"], quantity.estimates["asymptotic"], quantity.estimates["fuzzy"]

    def ends(name: str, interval: list[float] | None) -> dict[str, float | None]:
        low, high = interval or (None, None)
        return {f"{name}_lower": low, f"{name}_upper": high}

    return {
        "mean": bayes["mean"],
        "median": bayes["median"],
        "sd": bayes["sd"],
        **ends("hdi", bayes["hdi"]),
        **ends("eti", bayes["eti"]),
        "estimate": classical["estimate"],
        "se": classical["se"],
        **ends("asymptotic", classical["interval"]),
        **ends("core", fuzzy["core"]),
        **ends("support", fuzzy["support"]),
        "yager": fuzzy["yager"],
    }
