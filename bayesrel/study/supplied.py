"""A user's own posterior draws, in place of a study's fit of the parameters that they name."""

import difflib
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.asymptotic import fit_counted
from bayesrel.inference.fit import FitOptions, affordable_draws, fit
from bayesrel.inference.marginal import from_draws
from bayesrel.inference.model import Model
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.sampling import SUPPLIED, Sampling
from bayesrel.inference.transforms import Transform
from bayesrel.logs.evidence import ChainEvidence, InspectionEvidence
from bayesrel.logs.reading import Reading
from bayesrel.study.amounts import MEAN_TIME
from bayesrel.study.build.system_lives import life_in
from bayesrel.study.log_targets import is_whole_system
from bayesrel.study.plan import Plan
from relmodels import Parameter
from relmodels.errors import InputError, listing, located, quote
from relmodels.parameters import Array

_FEWEST = 100
_AXES = ("chain", "draw")


@dataclass(frozen=True)
class Draws:
    """Arrays of one `shape`, (chain, draw), by parameter; with the sampler's `divergences` if it told of them."""

    values: Mapping[str, Array]
    divergences: Array | None
    ignored: Sequence[str]

    @property
    def shape(self) -> tuple[int, int]:
        chains, draws = next(iter(self.values.values())).shape
        return chains, draws

    def thinned(self, most: int) -> "Draws":
        chains, draws = self.shape
        taken = np.linspace(0, draws - 1, min(draws, max(most // chains, 4))).astype(int)
        values = {name: each[:, taken] for name, each in self.values.items()}
        return replace(
            self, values=values, divergences=None if self.divergences is None else self.divergences[:, taken]
        )


def read_draws(source: object, parameters: Mapping[str, Parameter]) -> Draws:
    """Those of the `parameters`. A variable with one more axis gives the entries of a list."""
    with located("posterior"):
        arrays, divergences = _arrays(source)
        values, ignored = dict[str, Array](), []
        for name, array in arrays.items():
            found = _of_variable(name, array, parameters)
            if twice := found.keys() & values.keys():
                raise InputError(f"it gives {listing(twice)} twice.")
            values |= found
            ignored += [] if found else [name]
        if not values:
            raise InputError(
                f"it names none of the model's parameters, which are {listing(parameters)}. It has "
                f"{listing(ignored) or 'no variables'}."
            )
        if len({each.shape for each in values.values()}) > 1:
            shapes = ", ".join(f"{name} {each.shape}" for name, each in values.items())
            raise InputError(f"draws are paired, so must have one shape: {shapes}.")
        if (size := next(iter(values.values())).size) < _FEWEST:
            raise InputError(f"it has {size} draws, and at least {_FEWEST} are needed.")
        return Draws(
            {name: np.array(parameters[name].check(each)) for name, each in values.items()}, divergences, ignored
        )


def _arrays(source: Any) -> tuple[dict[str, Array], Array | None]:
    import h5py
    import xarray as xr

    if isinstance(source, str | os.PathLike):
        try:
            with h5py.File(source, "r") as root:  # h5netcdf prints a traceback as it drops a file whose root is damaged
                list(root.attrs)
            with open(source, "rb") as file, xr.open_datatree(file, engine="h5netcdf") as tree:
                groups = [name for name in ("posterior", "sample_stats") if name in tree.children]
                source = xr.DataTree.from_dict({name: tree[name].to_dataset().load() for name in groups or ["/"]})
        except FileNotFoundError:
            raise InputError(f"there is no file {source}.") from None
        except (OSError, ValueError, KeyError, RuntimeError):
            raise InputError(f"{source} cannot be read as a NetCDF file from ArviZ.") from None
    divergences = None
    if isinstance(source, xr.DataTree):
        if "sample_stats" in source.children and "diverging" in source["sample_stats"]:
            divergences = _by_chain(source["sample_stats"]["diverging"])
        if not source.data_vars and "posterior" not in source.children:
            raise InputError(f"it has no group named posterior, only {listing(source.children) or 'an empty root'}.")
        source = source["posterior"].dataset if "posterior" in source.children else source.dataset
    if not isinstance(source, Mapping | pd.DataFrame):
        raise InputError(f"must be an ArviZ DataTree, its file, or arrays of draws by name, not {quote(source)}.")
    return {str(name).replace("%2F", "/"): _by_chain(each) for name, each in source.items()}, divergences


def _by_chain(draws: Any) -> Array:
    if dimensions := getattr(draws, "dims", None):
        if "draw" not in dimensions and "sample" not in dimensions:
            return np.zeros((0, 0, 0, 0))
        axes = _AXES if "draw" in dimensions else ("chain", "sample")
        if "chain" not in dimensions:
            return np.asarray(draws.transpose(axes[1], ...))[None]
        draws = draws.transpose(*axes, ...)
    return np.atleast_2d(np.asarray(draws))


def _of_variable(name: str, array: Array, parameters: Mapping[str, Parameter]) -> dict[str, Array]:
    rate, entries = name.removesuffix(f".{MEAN_TIME}"), [each for each in parameters if each.startswith(f"{name}[")]
    if rate not in parameters and not entries:
        return {}
    if rate in parameters and array.ndim == 2:
        return {rate: array if rate == name else 1 / Parameter(name, kind="positive").check(array)}
    if entries and array.ndim == 2:
        return dict.fromkeys(entries, array)
    if entries and array.shape[2:] == (len(entries),):
        return {entry: array[..., place] for place, entry in enumerate(entries)}
    takes = f"{len(entries)} numbers" if entries else "one number"
    raise InputError(f"{name} takes {takes} for each chain and draw. Choose among its others with `.sel`.")


def without_fit_of(plan: Plan, readings: Sequence[Reading], draws: Draws) -> tuple[Plan, list[Reading]]:
    """The plan and the logs, less all that they say of the supplied parameters but for their fuzzy numbers."""
    supplied, notes = set(draws.values), list(plan.notes)
    fixed = {name for name, each in plan.stated.items() if each.value is not None}

    def is_replaced(names: Collection[str], source: str) -> bool:
        if supplied.isdisjoint(names):
            return False
        if others := [name for name in names if name not in supplied | fixed]:
            raise InputError(
                f"posterior: {source} ties {listing(supplied.intersection(names))} to {listing(others)}, so they "
                "cannot be taken apart. Give draws of them all, or of none."
            )
        message = f"{source}: what it shows of {listing(names)} is not used, since the supplied draws replace its fit."
        notes.append(info("evidence_replaced", message, parameters=names, log=source))
        return True

    def names_of(targets: Sequence[str]) -> list[str]:
        found: list[str] = []
        for name in targets:
            slot = plan.owner(name).slots.get(name)
            if is_whole_system(name, plan.system):
                found += life_in(plan).names
            else:
                found += slot.names.values() if slot else [name]
        return found

    kept = [_without(each, lambda targets, source: is_replaced(names_of(targets), source)) for each in readings]
    stated = {name: each for name, each in plan.stated.items() if name in supplied}
    if overruled := [name for name, each in stated.items() if name in fixed or each.prior or each.evidence]:
        message = (
            f"the study's own value, prior or evidence for {listing(overruled)} is not used: the draws replace it."
        )
        notes.append(info("evidence_replaced", message, parameters=overruled))
    notes.append(_on_names(plan, draws))
    terms = {name: each for name, each in plan.terms.items() if supplied.isdisjoint(names_of([name]))}
    return replace(plan, terms=terms, notes=notes, supplied=frozenset(supplied)), kept


def _without(reading: Reading, is_replaced: Callable[[Sequence[str], str], bool]) -> Reading:
    """The stays in a state are only checked, so they stay."""

    def kept[T: ChainEvidence | InspectionEvidence](evidence: T | None) -> T | None:
        return None if evidence is None or is_replaced(evidence.parameters, evidence.source) else evidence

    observations = [
        each for each in reading.observations if each.in_state or not is_replaced(each.parameters, each.source)
    ]
    return replace(reading, observations=observations, chain=kept(reading.chain), inspections=kept(reading.inspections))


def _on_names(plan: Plan, draws: Draws) -> Diagnostic:
    """A near miss of a parameter's name would leave the study's own statement in force."""
    others = [name for name in plan.parameters if name not in draws.values]
    strangers = [name for name in draws.ignored if name.partition("(")[0] not in plan.system.measures]
    near = [each for name in strangers for each in difflib.get_close_matches(name, others, n=1, cutoff=0.88)]
    hint = f" If one of them is {quote(near[0])}, rename it." if near else ""
    message = f"the draws of {listing(draws.values)} were supplied, and not fitted here."
    if strangers:
        message += f" The model has no parameter for {listing(strangers)}.{hint}"
    return (warning if hint else info)("posterior_supplied", message, parameters=draws.values)


def combined(model: Model, draws: Draws, parameters: Mapping[str, Parameter], options: FitOptions) -> Posterior:
    """The supplied draws, beside as many of the `model`'s own, which are independent of them."""
    draws = draws.thinned(options.draws or affordable_draws(options.cost))
    shape, size = draws.shape, draws.shape[0] * draws.shape[1]
    own = fit([model], replace(options, draws=size))[0]

    def reshaped(arrays: Mapping[str, Array]) -> dict[str, Array]:
        return {name: each.ravel()[:size].reshape(shape) for name, each in arrays.items()}

    stats = reshaped(own.sampling.stats or {})
    if draws.divergences is not None:
        stats["diverging"] = np.logical_or(draws.divergences, stats.get("diverging", False))
    ranges = {name: Transform(*parameters[name].bounds) for name in draws.values}
    marginals = {
        name: from_draws(each, ranges[name], {n: (draws.values[n], ranges[n]) for n in draws.values if n != name})
        for name, each in draws.values.items()
    }
    return replace(
        own,
        draws={**reshaped(own.draws), **draws.values},
        coefficients=reshaped(own.coefficients),
        marginals={**own.marginals, **marginals},
        fits={**own.fits, **{name: fit_counted(name, None) for name in draws.values}},
        sampling=Sampling(SUPPLIED, shape, options.seed, stats if stats or shape[0] > 1 else None, own.sampling.exact),
    )
