"""What fails in a forecast: a model's units, or its whole system."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayesrel.forecast.lifetimes import Ages
from bayesrel.forecast.outcomes import DRAWS, Repairs, even_levels
from bayesrel.forecast.processes import LifetimeProcess, Process, RateProcess, constant
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.widening import measure_widening
from bayesrel.study.forecasting.draws import hazard_of, joint_draws, moments_of
from bayesrel.study.forecasting.fleet import Fleet, fleet_of
from bayesrel.study.forecasting.rates import rate_ahead
from bayesrel.study.study import Study
from relmodels import InputError, System, accuracy
from relmodels.distributions import Slot
from relmodels.parameters import Array

_FEWER_DRAWS, _FEWEST_DRAWS = 1 << 12, 1 << 7  # where each takes a table of hazards, or a measure
_SECONDS = 2.0
_NEW = Ages(np.zeros(1), np.ones(1, dtype=np.int64))
_OF_OUTAGES = ("failure_frequency", "mean_down_time")


@dataclass(frozen=True)
class Subject:
    """`reach` is the length of the log, or for lifetimes its oldest age."""

    process: Process
    fleet: Fleet = Fleet()  # noqa: RUF009  # a tuple
    reach: float | None = None
    probability_steady: float | None = None
    has_infinite_repairs: bool = False


def is_one_unit(system: System) -> bool:
    return system.name in ("repairable_unit", "general_unit") and not system.structure


def of_units(study: Study, system: System, posterior: Posterior, age: float | None = None) -> Subject | None:
    """None if the model has no failure rate or lifetime for a unit, or nothing is known of it."""
    life = system.slots.get("lifetime") if is_one_unit(system) else None
    failing = list(life.names.values()) if life else ["failure_rate"]
    if not _are_known(failing, system, posterior):
        return None
    repair = system.slots.get("repair_time")
    repairing = list(repair.names.values()) if repair else ["repair_rate"]
    if not _are_known(repairing, system, posterior):
        repairing = []
    ages = life is not None and life.family != "exponential"
    draws = joint_draws(system, posterior, [*failing, *repairing], _FEWER_DRAWS if ages else DRAWS)
    fleet = fleet_of(study.readings, life.name if life else "failure_rate")
    repairs = _repairs(posterior, repair, repairing, draws) if repairing else None
    is_infinite = len(repairing) == 1 and repairing[0] in posterior.draws
    is_infinite = is_infinite and posterior.marginals[repairing[0]].order_at_zero <= 1
    if life is None or not ages:
        ahead = rate_ahead(study, posterior, failing[0], draws[failing[0]])
        process = replace(ahead.process, repairs=repairs, duty=fleet.duty)
        if isinstance(process, RateProcess):
            process = replace(process, observed_units=fleet.units)
        return Subject(process, fleet, ahead.span, ahead.probability_steady, is_infinite)

    datasets = _datasets(posterior, failing)
    bunching = max((each.widening.factor_of("periods", "batches") for each in datasets), default=1.0)
    oldest = [float(times.lower.max()) for each in datasets if (times := each.observations.times) and len(times.lower)]
    present = (fleet.survivors or _NEW) if age is None else replace(_NEW, ages=np.array([age]))
    aging = LifetimeProcess(hazard_of(life, draws), present, repairs, bunching, fleet.duty)
    return Subject(aging, fleet, max(oldest, default=None), has_infinite_repairs=is_infinite)


def of_system(system: System, posterior: Posterior) -> Subject | None:
    """Its outages, as they come in the steady state. None if the model or the study does not give those."""
    if not system.traits.counts_outages or not all(key in system.measures for key in _OF_OUTAGES):
        return None
    if (draws := _draws_for(_OF_OUTAGES, system, posterior)) is None:
        return None
    with accuracy.collecting(), np.errstate(all="ignore"):
        try:
            values = [np.ravel(system.evaluate(key, parameters=draws)) for key in _OF_OUTAGES]
        except InputError:  # as where it never fails, or is never repaired
            return None
        frequency, length = np.broadcast_arrays(*values)
        length = np.where(frequency > 0, length, 0.0)
        rate = frequency / np.maximum(1 - frequency * length, 1e-12)
    if not (np.isfinite(rate).all() and np.isfinite(length).all() and rate.any()):
        return None
    spread = _observed_spread(_datasets(posterior, ["repair_rate"]))
    return Subject(RateProcess("constant", constant(rate), Repairs(length, np.full(len(length), spread))))


def of_new_systems(system: System, posterior: Posterior) -> Subject | None:
    """Each up to its first failure, under any maintenance policy."""
    if "reliability" not in system.measures:
        return None
    key = system.under_policy("reliability", [*posterior.fixed, *posterior.draws]) or "reliability"
    if (draws := _draws_for([key], system, posterior)) is None:
        return None

    def hazard(t: Array, running: bool) -> Array:
        with accuracy.collecting():
            lasting = np.atleast_2d(system.evaluate(key, t=t.tolist(), parameters=draws))
        return -np.log(np.clip(lasting, 1e-300, 1))

    return Subject(LifetimeProcess(hazard, _NEW))


def _are_known(names: list[str], system: System, posterior: Posterior) -> bool:
    return all(name in system.parameters and (name in posterior.draws or name in posterior.fixed) for name in names)


def _draws_for(measures: tuple[str, ...] | list[str], system: System, posterior: Posterior) -> dict[str, Array] | None:
    names = list(dict.fromkeys(name for key in measures for name in system.required_parameters(key)))
    if not _are_known(names, system, posterior):
        return None
    affordable = _SECONDS / max(sum(system.cost(key) for key in measures), 1e-9)
    size = 1 << int(np.log2(np.clip(affordable, _FEWEST_DRAWS, _FEWER_DRAWS)))
    uncertain = joint_draws(system, posterior, [name for name in names if name not in posterior.fixed], size)
    return {name: np.asarray(posterior.fixed[name]) for name in names if name in posterior.fixed} | uncertain


def _repairs(posterior: Posterior, slot: Slot | None, names: list[str], draws: dict[str, Array]) -> Repairs:
    datasets = _datasets(posterior, names)
    if datasets and all(each.pooled and each.counts for each in datasets):
        return _of_all_groups(datasets, len(draws[names[0]]))
    factor = max((each.dispersion for each in datasets), default=1.0)
    if slot is not None and slot.family != "exponential":
        return Repairs(*moments_of(slot, draws), factor)
    mean, spread = 1 / np.maximum(draws[names[0]], 1e-150), _observed_spread(datasets)
    return Repairs(mean, np.full(len(mean), spread), max(factor / spread, 1.0))


def _of_all_groups(datasets: Sequence[Dataset], size: int) -> Repairs:
    """A pooled rate's draws are a new group's. The fleet's repairs are those of all the groups that it has."""
    datasets = [replace(each, widening=measure_widening(each.observations, True)) for each in datasets]
    counts = [each.counts for each in datasets if each.counts]
    events, exposure = sum(each.events for each in counts), sum(each.size for each in counts)
    rates = special.gammaincinv(events + 0.5, even_levels(2, size)[1]) / exposure
    factor, spread = max(each.dispersion for each in datasets), _observed_spread(datasets)
    return Repairs(1 / np.maximum(rates, 1e-150), np.full(size, spread), max(factor / spread, 1.0))


def _datasets(posterior: Posterior, names: list[str]) -> list[Dataset]:
    return [each for own in posterior.model.parameters for each in own.datasets if {*each.names} & {*names}]


def _observed_spread(datasets: Sequence[Dataset]) -> float:
    """The squared coefficient of variation of repairs that are fitted as exponential, where a log denies that."""
    found = [1.0]
    for dataset in datasets:
        times = dataset.observations.times
        if times and times.events and dataset.widening.factor_of("durations", "tail") > 1:
            residuals = times.ended - times.time_at_risk * times.events / times.exposure.exposure
            found.append(float(times.weight @ residuals**2) / max(times.events - 1, 1))
    return max(found)
