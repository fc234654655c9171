"""How the lifetimes that need more than the usual fit are approached: mixtures, limited failure and a known shape."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayesrel.inference import default_priors
from bayesrel.inference.approach import Approach
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.weibayes import Weibayes
from bayesrel.logs.evidence import Times
from bayesrel.study.parameter_tables import ParameterTable
from relmodels.distributions.composite import Composite
from relmodels.distributions.slots import composite

_SPLITS = np.array([0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95])  # shares of the failures that start in the first part


def with_approach(parameter: ParameterModel, stated: Mapping[str, ParameterTable], *, is_tied: bool) -> ParameterModel:
    """`is_tied` says that a log of inspections may bear on it too."""
    timed = [times for each in parameter.datasets if each.is_timed and (times := each.observations.times)]
    if not timed:
        return parameter
    if family := composite(parameter.family):
        find = _of_mixture if family.NAME == "mixture" else _of_limited_failure
        return replace(parameter, approach=find(parameter, family, Times.joined(timed)))
    if parameter.family != "weibull" or parameter.is_regression or is_tied:
        return parameter
    shape, scale = (stated.get(parameter.fields[key]) or ParameterTable.parse({}) for key in ("shape", "scale"))
    if shape.value is None or shape.value <= 0 or scale.value is not None:
        return parameter
    weibayes = Weibayes.of(parameter.datasets, shape.value)
    approach = Approach(draw=weibayes.draw) if weibayes and not scale.prior else None
    return replace(parameter, weibayes=weibayes, approach=approach)


def _failure_times(times: Times, levels: np.ndarray) -> np.ndarray:
    ages, seen = times.entry + times.time_at_risk, times.ended & (times.weight > 0) & (times.upper > 0)
    if not seen.any():
        return np.full(len(levels), ages.max())
    return np.asarray(np.quantile(ages[seen], levels, weights=times.weight[seen], method="inverted_cdf"))


def _around(parameter: ParameterModel, family: type[Composite], part: str, time: float) -> dict[str, float]:
    """A start at which this part's lives are about as long as `time`."""
    guesses = default_priors.of_fields(family.FAMILY, default_priors.Size(time, 1.0, 1 / time))
    return {parameter.baselines[name]: guesses[key].start for key, name in family.PARTS[part].items()}


def _of_mixture(parameter: ParameterModel, family: type[Composite], times: Times) -> Approach:
    failed, starts = max(times.events, 1) / times.weight.sum(), []
    early, late = _failure_times(times, _SPLITS / 2), _failure_times(times, (1 + _SPLITS) / 2)
    for split, first, second in zip(_SPLITS, early, late, strict=True):
        for longer in (1.01, 1.01 / failed**2):
            parts = _around(parameter, family, "1", first) | _around(parameter, family, "2", second * longer)
            starts.append(parts | {parameter.fields["share"]: split * failed})
    return Approach(starts)


def _of_limited_failure(parameter: ParameterModel, family: type[Composite], times: Times) -> Approach:
    failed, share = max(times.events, 0.5) / (times.weight.sum() + 1), parameter.fields["susceptible"]
    early = _around(parameter, family, "susceptible", _failure_times(times, np.array([0.6]))[0])
    return Approach([early | {share: each} for each in (failed, failed**0.5)], share)
