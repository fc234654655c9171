"""A log's likelihood in a user's own PyMC model."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Variable

from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Expression, Likelihood, Records
from bayesrel.inference.system_life import Life
from bayesrel.logs.evidence import Observations, Times, Trials
from bayesrel.logs.reading import Reading
from bayesrel.study.build.system_lives import Make, ObservedLife
from bayesrel.study.log_targets import SYSTEM, is_whole_system
from bayesrel.study.pointwise.observed import evaluate, solve_rising
from bayesrel.study.single_log import Log, read_log
from relmodels import Parameter, System
from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.aliases import Array, Tensor
from relmodels.core.substitution import validity
from relmodels.distributions import FAMILIES, Distribution, Slot
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.parameters import merge_arguments

# The logs of a plain unit feed its rates. The same times may be given a distribution under these names.
_AS_DISTRIBUTIONS = {"lifetime": "failure_rate", "repair_time": "repair_rate"}
_MOST_OBSERVED = 100_000  # beyond which rows that stand for several are no longer repeated


def observe(log: object, /, *, parameters: Mapping[str, object] | None = None, **values: object) -> list[Tensor]:
    """Add a log's likelihood to the current PyMC model.

    Counts and times become observed variables, so ``pm.compute_log_likelihood`` gives a value for each. States and
    inspections become a potential. The likelihood is the textbook's: it is never widened.

    Parameters
    ----------
    log
        A `Log` from `read_log`; or a file or DataFrame, which is then read with no keys.
    parameters, **values
        A number or tensor for each parameter that the log feeds. For times it may be a distribution, such as
        ``lifetime={"dist": "weibull", "shape": k, "scale": s}``. For counts and times it may have a value for each
        row, as in a regression.

    Returns
    -------
    list of tensors
        The variables and potentials that were added.

    Examples
    --------
    >>> import bayesrel, pandas as pd, pymc as pm
    >>> log = bayesrel.read_log(pd.DataFrame({"hours": [5, 7, 12], "failed": ["yes", "yes", "no"]}))
    >>> with pm.Model():
    ...     bayesrel.observe(log, failure_rate=pm.Gamma("failure_rate", 2, 20))
    [failure_rate:times]
    """
    if pm.Model.get_context(error_if_none=False) is None:
        raise InputError("observe adds to a PyMC model, so call it inside `with pm.Model():`.")
    if not isinstance(log, Log):
        log = read_log(log)
        for note in (note for note in log.notes if note.level == "warning"):
            warnings.warn(note.message, stacklevel=2)
    with located(log.reading.sheet.name):
        parts, left_out = _parts(log.reading, merge_arguments(parameters, values))
        if left_out:
            warnings.warn(
                f"what the log shows of {listing(left_out)} is left out, as no value was given.", stacklevel=2
            )
        return [add() for add in parts]


def _parts(reading: Reading, given: dict[str, Any]) -> tuple[list[Callable[[], Tensor]], list[str]]:
    """What adds each part of the likelihood, and the parameters that were left out."""
    system, seen = reading.system, [each for each in reading.observations if not each.in_state]
    assert system is not None
    if reading.log.pooling == "partial":
        raise InputError("partial pooling is a model of its own. Read the log without it, and give each row its rate.")
    fed = [each.parameters[0] for each in seen]
    for name, rate in _AS_DISTRIBUTIONS.items():
        if name in given and rate in fed and rate not in given and name not in system.slots:
            given[rate] = given.pop(name)
    plain = {name: given.pop(name) for name in fed if name in given and name not in system.slots and name != SYSTEM}
    formed, flat = system.specialise(given)
    for name in flat.keys() - formed.parameters.keys():
        raise InputError(unknown("parameter", name, dict.fromkeys([*fed, *formed.parameters])))
    flat |= plain
    parts: list[Callable[[], Tensor]] = []
    left_out = []
    for each, name in zip(seen, fed, strict=True):
        if is_whole_system(name, formed):
            life = Life.given(formed, flat)
            parts.append(_of_times(f"{name}:times", each, life, _needed(formed, life.names, flat)))
        elif found := _of_parameter(each, name, formed, flat):
            parts.append(found)
        else:
            left_out.append(name)
    if evidence := reading.chain or reading.inspections:
        if formed is not system:
            raise InputError("its likelihood is for the model's own families. Read it with a `model` that has yours.")
        owner = reading.chain.chain if reading.chain else system
        form = Expression([owner.scalars[name] for name in evidence.parameters], evidence.log_likelihood)
        parts.append(_potential(reading.log.kind, form, _needed(owner, evidence.parameters, flat)))
    if not parts:
        raise InputError(f"it feeds {listing(fed)}, so needs a value under that name.")
    return parts, left_out


def _needed(system: System, names: Sequence[str], given: Mapping[str, object]) -> dict[Parameter, Tensor]:
    if missing := [name for name in names if name not in given]:
        raise InputError(f"its likelihood needs a value for {listing(missing)}.")
    return {system.parameters[name]: _tensor(system.parameters[name], given[name]) for name in names}


def _tensor(parameter: Parameter, value: object) -> Tensor:
    checked = value if isinstance(value, Variable) else parameter.check(value)
    return pt.as_tensor(checked).astype("float64")


def _of_parameter(
    seen: Observations, name: str, system: System, given: Mapping[str, Any]
) -> Callable[[], Tensor] | None:
    slot, value = system.slots.get(name), given.get(name)
    if isinstance(value, Mapping):
        slot, given = Slot(name, "", "exponential").filled({name: value})
    if slot is None and value is None:
        return None
    if slot is not None and given.keys().isdisjoint(slot.names.values()):
        return None
    if slot is not None and (missing := [each for each in slot.names.values() if each not in given]):
        raise InputError(f"its likelihood needs a value for {listing(missing)}.")
    family = FAMILIES[slot.family if slot else "exponential"]
    is_trials, is_mean = isinstance(seen.total, Trials), name in system.traits.mean_times
    inputs = slot.parameters if slot else [Parameter(name, kind="probability" if is_trials else "rate")]
    values = {each: _tensor(each, given[each.name]) for each in inputs}
    if family.NAME == "deterministic" or (seen.counts is not None and (family.NAME != "exponential" or is_mean)):
        raise InputError(f"its rows cannot fit a {family.TITLE} distribution of {name}.")
    if seen.counts is not None:
        return _of_counts(f"{name}:events", seen, next(iter(values.values())))

    def distribution(fields: Sequence[Tensor]) -> Distribution:
        return family(**dict(zip(family.FIELDS, [1 / each for each in fields] if is_mean else fields, strict=True)))

    return _of_times(f"{name}:times", seen, distribution, values)


def _unused_name(name: str) -> str:
    model = pm.modelcontext(None)
    names = (name if place == 1 else f"{name}:{place}" for place in range(1, len(model.named_vars) + 2))
    return next(each for each in names if model.name_for(each) not in model.named_vars)


def _check_length(name: str, value: Tensor, size: int) -> None:
    if value.ndim > 1 or (value.ndim and value.type.shape[0] not in (None, 1, size)):
        raise InputError(f"{name} takes one value, or one for each of its {size:,} rows, not {value.type.shape}.")


def _of_counts(name: str, seen: Observations, value: Tensor) -> Callable[[], Tensor]:
    assert seen.counts is not None
    events, sizes = seen.counts
    _check_length(seen.parameters[0], value, len(events))
    if isinstance(seen.total, Trials):
        return lambda: pm.Binomial(_unused_name(name), n=sizes.astype(int), p=value, observed=events.astype(int))
    return lambda: pm.Poisson(_unused_name(name), mu=value * sizes, observed=events.astype(int))


def _of_times(name: str, seen: Observations, make: Make, values: Mapping[Parameter, Tensor]) -> Callable[[], Tensor]:
    """A row that stands for several lives is repeated, so that each is an observation."""
    assert seen.times is not None
    times, weights = seen.times, seen.times.weight
    for parameter, value in values.items():
        _check_length(parameter.name, value, len(weights))
    rows = np.arange(len(weights))
    if weights.sum() <= _MOST_OBSERVED and (weights % 1 == 0).all():
        rows, weights = np.repeat(rows, weights.astype(int)), np.ones(int(weights.sum()))
    inputs = [pt.broadcast_to(each, times.weight.shape)[rows] if each.ndim else each for each in values.values()]

    def logp(_: Tensor, *fields: Tensor) -> Tensor:
        fields = tuple(each[0] if each.type.shape == (1,) else each for each in fields)
        with GRAPH_LOCK:
            found = weights * _log_likelihoods(times[rows], make, dict(zip(values, fields, strict=True)))
        return pt.switch(pt.isnan(found), -np.inf, found)

    def random(*fields: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> Array:
        return _draw(times[rows], make, fields, rng, size)

    observed = times.lower[rows]
    return lambda: pm.CustomDist(
        _unused_name(name), *inputs, logp=logp, random=random, observed=observed, class_name="Times"
    )


def _log_likelihoods(times: Times, make: Make, values: Mapping[Parameter, Tensor]) -> Tensor:
    """Of each time. An impossible value gives NaN."""
    is_valid = {parameter: validity(parameter, each) for parameter, each in values.items()}
    safe = [pt.switch(is_valid[parameter], each, np.float64(0.5)) for parameter, each in values.items()]
    total = pt.zeros(len(times.lower), dtype="float64")
    for way, chosen, columns, sign in lifetimes.ways_observed(times):
        if (rows := np.flatnonzero(chosen)).size:
            distribution = make([each[rows] if each.ndim else each for each in safe])
            total = total[rows].inc(sign * lifetimes.WAYS[way](distribution, *(pt.as_tensor(t[rows]) for t in columns)))
    for each in is_valid.values():
        total = pt.switch(each, total, np.nan)
    return total


def _draw(
    times: Times, make: Make, fields: Sequence[Array], rng: np.random.Generator, size: tuple[int, ...] | None
) -> Array:
    """Each time to its event, from the same age, as if nothing censored it."""
    shape, found = (1, len(times.lower)), np.empty(len(times.lower))
    if size and tuple(size) != shape[1:]:
        raise InputError(f"a log's times are drawn {shape[1]:,} at a time, not {size}.")
    for way, rows in (("right_censored", ~times.running), ("running_right_censored", times.running)):
        if rows.any():
            own = [np.broadcast_to(each, shape)[:, rows] for each in fields]
            hazard = partial(_cumulative_hazard, ObservedLife(make, way), own)
            before = hazard(times.entry[rows]) if times.entry[rows].any() else 0.0
            found[rows] = solve_rising(hazard, before + rng.exponential(size=(1, rows.sum())), times.lower.mean())[0]
    return found


def _cumulative_hazard(log_survival: ObservedLife, fields: Sequence[Array], t: Array) -> Array:
    return -evaluate(log_survival, fields, [t])


def _potential(kind: str, form: Expression, values: Mapping[Parameter, Tensor]) -> Callable[[], Tensor]:
    names = tuple(each.name for each in values)
    if several := [each.name for each, value in values.items() if value.ndim]:
        raise InputError(f"for a log of {kind}, {quote(several[0])} takes one value.")
    likelihood = Likelihood(f"{kind}:log_likelihood", names, [Records(form, names)])
    expression = likelihood.expression({each.name: value for each, value in values.items()})
    return lambda: pm.Potential(_unused_name(likelihood.name), expression)
