"""The one table of what a trend, covariates or pooled lives cannot be combined with."""

from collections.abc import Sequence

from bayesrel.inference.dataset import Dataset
from bayesrel.inference.terms import TRENDS
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.study.parameter_models import ParameterModelTable
from bayesrel.study.parameter_tables import ParameterTable
from relmodels.errors import InputError


def refuse_unsupported(
    table: ParameterModelTable, datasets: Sequence[Dataset], stated: Sequence[ParameterTable]
) -> None:
    """`stated` is what the study says of the rate, or of the fields that the terms scale."""
    first, times = datasets[0], datasets[0].observations.times
    is_repair = table.trend is not None and issubclass(TRENDS[table.trend], Kijima)
    has_unknown_ages = times is not None and bool(times.running.any())
    unknown_ages = "lives that began before observation (if the units were new then, set new_at_start = true)"
    is_pooled = any(each.pooled for each in datasets)
    any_term = {
        "a log that feeds it under another name": any(each.target != first.target for each in datasets),
        "events in trials": any(each.is_trials for each in datasets),
        "a mean time": first.by_mean,
        "a fixed time": not first.is_fitted,
        "a log of inspections, or of states that were observed continuously": any(
            each.log.kind in ("states", "inspections") and not each.is_panel for each in datasets
        ),
    }
    rules = {
        "a trend": table.trend
        and {
            **any_term,
            'a distribution that is not exponential (for wear with imperfect repair, use trend = "kijima_1" on a '
            "failure rate)": first.family != "exponential",
            "several logs, whose times have different origins": len(datasets) > 1,
            "counts, panel data, separate lives or repair times, which do not say when each event came": (
                first.observations.history is None
            ),
        },
        "imperfect repair": is_repair
        and {
            "partial pooling": is_pooled,
            "calendar time": table.trend_in == "calendar",
            unknown_ages: has_unknown_ages,
        },
        "covariates": table.covariates and any_term,
        "a shared effect": any(each.shared for each in table.covariates)
        and {"a log that is not panel data": not all(each.is_panel for each in datasets)},
        "partial pooling of lives, or beside other terms,": is_pooled
        and {
            **any_term,
            "several logs": len(datasets) > 1,
            "`hyperpriors`": bool(first.log.hyperpriors),
            "a fixed value, or evidence in the study": any(each.value is not None or each.evidence for each in stated),
            unknown_ages: first.family == "weibull" and has_unknown_ages,
        },
    }
    for term, others in rules.items():
        for other, applies in others.items() if isinstance(others, dict) else ():
            if applies:
                keys = ["new_at_start"] if other == unknown_ages else []
                raise InputError(f"{term} cannot be combined with {other}.", keys=keys)
