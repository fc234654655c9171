"""A fit as an ArviZ DataTree."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy import integrate

from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.priors import Prior
from bayesrel.results.record import Record
from bayesrel.study.pointwise.fitted import Fit
from bayesrel.study.pointwise.observed import Draws, Numbers, Observed, Rows
from relmodels import accuracy
from relmodels.aliases import Array
from relmodels.errors import InputError

ALL, _AXIS = "observations", "observation"
_SAMPLE = ("chain", "draw")
_SECONDS = 5.0  # for the measures of the prior


def as_tree(fit: Fit, record: Record, draws: int | None, *, joint: bool) -> xr.DataTree:
    try:
        observed = fit.observed
    except InputError as error:
        message = f"this tree has no observed_data, log_likelihood or posterior_predictive: {error}"
        warnings.warn(message, stacklevel=4)
        observed = {}
    places = fit.places(draws, sum(len(each.values) for each in observed.values()))
    rng = np.random.default_rng([record.setting.seed, 1])
    groups = {
        "posterior": _posterior(fit, record, places),
        "sample_stats": _sampled({name: each.ravel()[places] for name, each in (record.sampling.stats or {}).items()}),
        "log_prior": _sampled(dict(_log_priors(fit, places))),
        "prior": _sampled({name: each.reshape(places.shape) for name, each in _prior(fit, places.size, rng).items()}),
        **_pointwise(observed, fit.columns(places), places.shape, rng, joint=joint),
    }
    coordinates = dict(zip(_SAMPLE, map(np.arange, places.shape), strict=True))
    kept = {
        name: each.assign_coords(coordinates).assign_attrs(sample_dims=list(_SAMPLE)) if "draw" in each.dims else each
        for name, each in groups.items()
        if each.data_vars
    }
    return xr.DataTree.from_dict(kept)


def _sampled(draws: Mapping[str, Array]) -> xr.Dataset:
    """A DataTree takes "/" for a path."""
    return xr.Dataset({name.replace("/", "%2F"): (_SAMPLE, each) for name, each in draws.items()})


def _posterior(fit: Fit, record: Record, places: Rows) -> xr.Dataset:
    quantities = {**record.parameters, **record.measures}
    drawn = {name: each.draws for name, each in quantities.items() if each.draws is not None}
    drawn |= {name: each for name, each in fit.posterior.coefficients.items() if name not in drawn}
    found = _sampled({name: each.ravel()[places] for name, each in drawn.items()})
    for name, groups in _by_group(fit, places).items():
        stacked, coordinates = np.stack(list(groups.values()), axis=-1), {"group": list(groups)}
        found = xr.merge(
            [found, xr.DataArray(stacked, coordinates, (*_SAMPLE, "group"), f"{name}:by_group")], join="outer"
        )
    return found


def _by_group(fit: Fit, places: Rows) -> dict[str, dict[str, Array]]:
    """The draws of each pooled parameter in each of its groups."""
    model, seed = fit.posterior.model, fit.posterior.sampling.seed
    values = {name: each.reshape(places.shape) for name, each in fit.columns(places).items()}
    found = {
        each.name: {group: each.draw(group, values, places.shape, seed) for group in each.groups}
        for each in model.group_effects
    }
    for each in (parameter.frailty for parameter in model.parameters if parameter.frailty):
        found[each.name] = {group: model.of_group(group, values, seed)[each.name] for group in each.groups}
    return found


def _coefficients(fit: Fit) -> list[Coefficient]:
    model = fit.posterior.model
    return [*model.exact, *(each for block in model.blocks for each in block.coefficients)]


def _log_priors(fit: Fit, places: Rows) -> Iterator[tuple[str, Array]]:
    """The density of each coefficient itself. An improper one has no constant."""
    columns = fit.columns(places)
    for each in _coefficients(fit):
        unconstrained = each.prior.range.forward(columns[each.name].reshape(places.shape))
        yield (
            each.name,
            each.prior.log_density(unconstrained)[0]
            - np.log(each.prior.range.derivative(unconstrained))
            - _log_area(each.prior),
        )


def _log_area(prior: Prior) -> float:
    """Under its unnormalised density: that between two quantiles, over the probability between them."""
    if not prior.is_proper:
        return 0.0
    low, high = prior.range.forward(prior.posterior(None).quantile([0.5, 0.95]))
    unconstrained = np.linspace(low, high, 2_001)
    heights = prior.log_density(unconstrained)[0]
    area = integrate.simpson(np.exp(heights - heights.max()), x=unconstrained) / 0.45
    return float(np.log(area) + heights.max()) if area > 0 else 0.0


def _prior(fit: Fit, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """The coefficients whose priors are proper, and all that follows from those alone."""
    model, (system, keys) = fit.posterior.model, (fit.study.system, fit.study.plan.measures)
    found = {
        each.name: each.prior.posterior(None).draw(rng, size) for each in _coefficients(fit) if each.prior.is_proper
    }
    for block in model.blocks:
        if block.names and found.keys() >= set(block.names):
            found |= block.report(found)
    for effect in model.group_effects:
        found[effect.name] = effect.draw(None, model.known_in_blocks | found, (size,), int(rng.integers(2**32)))
    values = {**model.fixed, **found}
    for key in () if fit.study.decision else keys:
        needed = system.required_parameters(key)
        if values.keys() >= set(needed) and found.keys() & set(needed) and system.cost(key) * size < _SECONDS:
            try:
                with accuracy.collecting():
                    found[key] = system.evaluate(key, parameters={name: values[name] for name in needed})
            except InputError:  # a wide prior may reach values that the model cannot take
                continue
    return found


def _pointwise(
    observed: Mapping[str, Observed], draws: Draws, shape: tuple[int, ...], rng: np.random.Generator, *, joint: bool
) -> dict[str, xr.Dataset]:
    groups = defaultdict[str, xr.Dataset](xr.Dataset)
    for name, each in observed.items():
        along = partial(_along_observations, each, "" if len(observed) == 1 else f"{name}:")
        groups["observed_data"][name] = along(each.values)
        for key, values in each.details.items():  # ArviZ looks for the status under the variable's own name
            groups["constant_data"][name if key == "status" else f"{name}:{key}"] = along(values)
        with accuracy.collecting():
            logs = along(each.log_likelihood(draws).reshape(*shape, -1))
            groups["log_likelihood"][name] = logs.assign_attrs(power=each.power)
            if each.predict:
                groups["posterior_predictive"][name] = along(each.predict(draws, rng).reshape(*shape, -1))
    if joint and len(observed) > 1:
        groups["log_likelihood"] = _joined(observed, groups["log_likelihood"])
    return groups


def _along_observations(observed: Observed, prefix: str, values: Numbers) -> xr.DataArray:
    """The `prefix` keeps the coordinates of several variables apart."""
    axis = prefix + _AXIS
    labels = {prefix + key: (axis, each) for key, each in observed.labels.items()}
    dims = (*_SAMPLE, axis) if values.ndim > 1 else (axis,)
    return xr.DataArray(values, {axis: np.arange(values.shape[-1]), **labels}, dims)


def _joined(observed: Mapping[str, Observed], apart: xr.Dataset) -> xr.Dataset:
    sizes = [len(each.values) for each in observed.values()]

    def for_each(values: list[str] | list[float]) -> tuple[str, NDArray[np.generic]]:
        return _AXIS, np.repeat(values, sizes)

    coordinates = {
        _AXIS: np.arange(sum(sizes)),
        "source": for_each(list(observed)),
        "log": for_each([each.log for each in observed.values()]),
        "power": for_each([each.power for each in observed.values()]),
    }
    values = np.concatenate([apart[name].to_numpy() for name in observed], axis=-1)
    return xr.Dataset({ALL: ((*_SAMPLE, _AXIS), values)}, coordinates)
