"""What each log shows, matched to the model: the parameters that it is about, and the family that its times have."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.inference.dataset import Dataset
from bayesrel.logs.reading import Reading
from bayesrel.study.log_targets import SYSTEM, is_whole_system
from relmodels import System
from relmodels.distributions import FAMILIES
from relmodels.distributions.by_centre import by_centre
from relmodels.distributions.competing import competing, field_of
from relmodels.errors import InputError, listing, located, toml_key, unknown


def datasets_of(readings: Sequence[Reading], owner: Callable[[str], System]) -> Iterator[Dataset]:
    """`owner` gives the system that has a parameter or a distribution."""
    for index, reading in enumerate(readings):
        observations = [each for each in reading.observations if not each.in_state]
        observations = [each for each in observations if not is_whole_system(each.parameters[0], owner(SYSTEM))]
        with located(f"logs[{index}]"):
            pooled = _pooled(reading, [each.parameters[0] for each in observations])
            for observed in observations:
                name, system = observed.parameters[0], owner(observed.parameters[0])
                slot = system.slots.get(name)
                dataset = Dataset(
                    observed,
                    reading.log,
                    slot.family if slot else "exponential",
                    slot.names if slot else {"rate": name},
                    name in pooled,
                    by_mean=name in system.traits.mean_times,
                )
                for each in _by_mode(dataset):
                    _check_dataset(each)
                    yield each
        if reading.chain and reading.chain.strata:
            for observed in reading.chain.strata.observations:
                yield Dataset(observed, reading.log, "exponential", {"rate": observed.parameters[0]})


def _by_mode(dataset: Dataset) -> list[Dataset]:
    """Competing modes are fitted apart, each to all the lives, with the others' failures as right-censored."""
    family, observed = competing(dataset.family), dataset.observations
    if family is None:
        return [dataset]
    if observed.modes is None or observed.times is None:
        raise InputError(
            f"{dataset.target} has failure modes, so needs a log of durations or lives with a `mode` column.",
            keys=["columns"],
        )
    lives, modes = observed.times, pd.Series(observed.modes).str.casefold().to_numpy()
    if dataset.pooled:
        raise InputError("`by_mode` cannot be combined with partial pooling.")
    if lives.has_intervals:
        raise InputError("`by_mode` cannot be combined with failures that are known only between two times.")
    if strangers := (lives.ended & ~np.isin(modes, [mode.casefold() for mode in family.MODES])) @ lives.weight:
        raise InputError(
            f"`by_mode` needs the mode of every failure, and {strangers:,.0f} in {observed.source} have none."
        )
    datasets = []
    for mode in family.MODES:
        own = replace(lives, upper=np.where(modes == mode.casefold(), lives.upper, np.inf))
        fields = {key: dataset.fields[field_of(key, mode)] for key in FAMILIES[family.FAMILY].FIELDS}
        of_mode = replace(observed, total=own.exposure, times=own, groups=None, subject=f"times to the mode {mode}")
        datasets.append(replace(dataset, observations=of_mode, family=family.FAMILY, fields=fields, mode=mode))
    return datasets


def _pooled(reading: Reading, fed: list[str]) -> list[str]:
    log, tangled = reading.log, reading.chain.parameters if reading.chain else ()
    if log.pooling != "partial":
        return []
    if tangled and (not log.pooled or set(log.pooled) & set(tangled)):
        others = f"Name in `pooled` any of {listing(fed)}." if fed else "Fit each group apart, with `where`."
        raise InputError(
            f"only a rate that stands alone in the model's transitions can be pooled, "
            f"and {listing(tangled)} do not. {others}"
        )
    for name in log.pooled:
        if name not in fed:
            raise InputError(f"pooled: {unknown('counted parameter', name, fed)}")
    if log.hyperpriors and len(log.pooled) > 1:
        raise InputError("hyperpriors are for one parameter, and `pooled` names several.")
    return log.pooled or [name for name in fed if name == "failure_rate"] or fed[:1]


def _check_dataset(dataset: Dataset) -> None:
    name, title = dataset.target, FAMILIES[dataset.family].TITLE
    if FAMILIES[dataset.family].NAME == "phase_type":
        raise InputError(
            f"times cannot identify all the fields of the phase-type {name}. Fit an erlang or a hyperexponential."
        )
    if dataset.by_mean and dataset.observations.times is None:
        raise InputError(f"{name} is a mean time, not a rate. Log the times themselves, as durations.")
    if dataset.family != "exponential" and dataset.observations.times is None:
        raise InputError(
            f"counts cannot fit the {title} distribution of {name}. Log the times themselves, or take a constant rate: "
            f'dist = "exponential" under [parameters.{toml_key(name)}].'
        )
    times = dataset.observations.times
    if FAMILIES[dataset.family].NAME == "limited_failure" and times and times.running.any():
        raise InputError(
            f"limited failure needs the age of every life, and some of {name} began before observation. If the units "
            "were new then, set new_at_start = true.",
            keys=["new_at_start"],
        )
    if dataset.pooled and by_centre(dataset.family):
        raise InputError(f"partial pooling of {name} cannot be combined with its `mean` or `median`.")
    if dataset.pooled and dataset.counts is None and (dataset.family != "weibull" or (times and times.has_intervals)):
        problem = "times known only between limits" if times and times.has_intervals else f"a {title} distribution"
        raise InputError(f"partial pooling needs a rate or a Weibull, with counted events, and {name} has {problem}.")
    if dataset.pooled and dataset.observations.groups is None:
        raise InputError(f"partial pooling of {listing(dataset.names)} needs units or groups.")
