"""`bayesrel.compare`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesrel.results.result import Result
from bayesrel.study.pointwise.fitted import Fit
from bayesrel.study.pointwise.observed import Observed, Rows
from bayesrel.study.pointwise.source import LiveSource
from relmodels import accuracy
from relmodels.aliases import Array
from relmodels.errors import InputError, located, quote


def compare(*fits: Result | Mapping[str, Result] | Sequence[Result], draws: int | None = None) -> pd.DataFrame:
    """Rank fits of the same observations by how well each predicts one that is left out.

    It is Pareto-smoothed leave-one-out cross-validation (Vehtari, Gelman and Gabry 2017), by ArviZ. A widened fit is
    judged by the predictions of its widened posterior.

    Parameters
    ----------
    *fits
        Results of `run` or `fit`; or one dict of them by name. Without names, each has its title or its families.
    draws
        The posterior draws to use of each. By default 4,000, or fewer for a large log.

    Returns
    -------
    pandas.DataFrame
        That of ``arviz.compare``, with the best fit first. `elpd` is the expected log predictive density, `elpd_diff`
        its difference from the best's, and `dse` the standard error of that. `pareto_k` is the worst over the
        observations: above 0.7, `elpd` is not to be trusted.

    Examples
    --------
    >>> import bayesrel, numpy as np, pandas as pd
    >>> lives = pd.DataFrame({"hours": 100 * np.random.default_rng(0).weibull(3, 30)})
    >>> fits = {name: bayesrel.fit(lives, dist=name) for name in ("exponential", "weibull")}
    >>> bayesrel.compare(fits).index.tolist()
    ['weibull', 'exponential']
    """
    import arviz as az

    named = _named(fits)
    prepared = {}
    for name, result in named.items():
        with located(name):
            prepared[name] = _Prepared.of(result)
    first = next(iter(prepared))
    orders = {name: each.in_order_of(prepared[first], first, name) for name, each in prepared.items()}
    found = {name: each.cross_validate(orders[name], draws) for name, each in prepared.items()}
    table: pd.DataFrame = az.compare(found, round_to="none")
    table["pareto_k"] = [float(found[name].pareto_k.max()) for name in table.index]
    if doubtful := [name for name, each in found.items() if each.warning]:
        message = (
            f"the elpd of {', '.join(doubtful)} is rough: leaving out one observation changes the posterior too much."
        )
        warnings.warn(message, stacklevel=2)
    return table


def _named(fits: Sequence[Any]) -> dict[str, Result]:
    given = fits[0] if len(fits) == 1 and isinstance(fits[0], Mapping | list | tuple) else fits
    results = list(given.values() if isinstance(given, Mapping) else given)
    for each in results:
        if not isinstance(each, Result):
            raise InputError(f"compare takes results of run or fit, not {quote(each)}.")
    if len(results) < 2:
        raise InputError("compare needs two fits or more.")
    if isinstance(given, Mapping):
        return {str(name): each for name, each in given.items()}
    settings = [each.record.setting for each in results]
    names = [each.title or ", ".join(each.families.values()) or each.model["name"] for each in settings]
    return {
        name if names.count(name) == 1 else f"{name} ({place})": each
        for place, (name, each) in enumerate(zip(names, results, strict=True), start=1)
    }


class _Prepared(NamedTuple):
    """`table` has a row for each observation, of what must be the same in fits that are compared."""

    fit: Fit
    observed: list[Observed]
    table: Array

    @classmethod
    def of(cls, result: Result) -> "_Prepared":
        if not isinstance(result.source, LiveSource):
            raise InputError("a saved or pickled result holds no logs to predict. Run its study again.")
        fit = Fit(result.source.study, result.source.posterior)
        observed = list(fit.observed.values())
        if not observed or not fit.posterior.draws:
            raise InputError("it has fitted nothing to any data.")
        return cls(fit, observed, np.vstack([_described(each) for each in observed]))

    def in_order_of(self, other: "_Prepared", other_name: str, name: str) -> Rows:
        """The places of its observations that match the other's."""
        if len(self.table) == len(other.table):
            order = np.arange(len(self.table))
            if not np.allclose(self.table, other.table, rtol=1e-8, atol=0):
                order[_sorted(other.table)] = _sorted(self.table)
            if np.allclose(self.table[order], other.table, rtol=1e-8, atol=0):
                return order
        raise InputError(
            f"{quote(other_name)} and {quote(name)} are not fits of the same observations: the first has "
            f"{other.summary}, and the second {self.summary}. They need the same rows, kind of log and time_unit, and "
            "a fit by failure mode explains more than one of the times alone."
        )

    @property
    def summary(self) -> str:
        return " and ".join(f"{len(each.values):,} {each.kind} of {each.subject}" for each in self.observed)

    def cross_validate(self, order: Rows, draws: int | None) -> Any:
        """Leaving an observation out of a widened fit takes away only that power of its likelihood."""
        import arviz as az

        places = self.fit.places(draws, len(order))
        columns = self.fit.columns(places)
        with accuracy.collecting():
            logs = np.hstack([each.log_likelihood(columns) for each in self.observed])[:, order]
        powers = np.concatenate([np.full(len(each.values), each.power) for each in self.observed])[order]
        drawn = {str(place): columns[name].reshape(places.shape) for place, name in enumerate(self.fit.posterior.draws)}

        def tree(values: Array) -> Any:
            return az.from_dict({"posterior": drawn, "log_likelihood": {"all": values.reshape(*places.shape, -1)}})

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = az.loo(tree(logs * powers), pointwise=True)
            if (powers < 1).any():
                found = az.loo(tree(logs), pointwise=True, log_weights=found.log_weights, pareto_k=found.pareto_k)
        return found


def _described(observed: Observed) -> Array:
    details, zeros = observed.details, np.zeros(len(observed.values))
    kind = ("events", "times", "stays", "visits", "results").index(observed.kind)
    context = sum((details.get(key, zeros) for key in ("exposure", "trials", "length", "age", "entry")), start=zeros)
    values = zeros if observed.kind == "visits" else observed.values  # each model numbers its states in its own way
    return np.column_stack([zeros + kind, values, details.get("status", zeros), details.get("mode", zeros), context])


def _sorted(table: Array) -> Rows:
    return np.lexsort(table.astype(np.float32).T)
