"""Named sets of priors to compare. A parameter that a set leaves out keeps the study's prior."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bayesrel.calibration.design import Design
from bayesrel.calibration.source import Source
from bayesrel.inference.prior_table import PriorField
from bayesrel.inference.priors import Prior, jeffreys
from bayesrel.logs.evidence import Exposure, Trials
from relmodels.errors import InputError, listing, located, quote, toml_key, unknown
from relmodels.schema import Table, read_toml

type PriorSets = str | os.PathLike[str] | Mapping[str, Any]

_MAX_SETS = 24
_COUNTED = {"events": "rate", "trials": "probability"}


class _Stated(Table):
    prior: PriorField


def read_sets(sets: PriorSets) -> Mapping[str, Any]:
    if isinstance(sets, Mapping):
        return sets
    if not isinstance(sets, str | os.PathLike):
        raise InputError(f"priors: must be a dict of named sets or a TOML file's name, not {quote(sets)}.")
    with located(str(sets)):
        return read_toml(Path(sets))[0]


def sources_by_set(design: Design, sets: Mapping[str, Any]) -> dict[str, list[Source]]:
    if not 0 < len(sets) <= _MAX_SETS:
        raise InputError(f"priors: give from 1 to {_MAX_SETS} named sets, not {len(sets)}.")
    found = {}
    for label, content in sets.items():
        with located(f"priors.{toml_key(str(label))}"):
            priors = _priors(design, content)
            found[str(label)] = [source.with_priors(priors) for source in design.sources]
            if design.from_prior:
                _check_drawable(found[str(label)])
    return found


def _flat(content: Mapping[str, Any], inferred: list[str], lead: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted ``lifetime.shape`` as a table within a table."""
    for key, value in content.items():
        if isinstance(value, Mapping) and any(name.startswith(f"{lead}{key}.") for name in inferred):
            yield from _flat(value, inferred, f"{lead}{key}.")
        else:
            yield f"{lead}{key}", value


def _priors(design: Design, content: object) -> dict[str, Prior]:
    kinds = {name: source.kind for source in design.sources for name in source.priors}
    if content == "jeffreys":
        content = {name: "jeffreys" for name, kind in kinds.items() if kind in _COUNTED}
        if not content:
            raise InputError("Jeffreys' prior is for counted rates and probabilities, and there is none here.")
    if not isinstance(content, Mapping):
        raise InputError(f'must be a table of priors by parameter, or "jeffreys", not {quote(content)}.')
    priors = {}
    for name, table in _flat(content, list(kinds)):
        if name not in kinds:
            raise InputError(unknown("inferred parameter", name, kinds))
        with located(name):
            priors[name] = _suited(design, name, kinds[name], _Stated.parse({"prior": table}).prior)
    return priors


def _suited(design: Design, name: str, kind: str, prior: object) -> Prior:
    if prior == "jeffreys" and kind in _COUNTED:
        return jeffreys(Trials(0, 0) if kind == "trials" else Exposure(0, 0))
    if not isinstance(prior, Prior):
        raise InputError(f"the prior {quote(prior)} cannot serve here. Give a proper one, with its own numbers.")
    if kind not in _COUNTED and not prior.is_proper:
        raise InputError("it has no counted evidence, so needs a proper prior.")
    low, high = design.system.parameters[name].bounds
    if (
        prior.range.low < low
        or prior.range.high > high
        or (kind in _COUNTED and prior.about not in (_COUNTED[kind], None))
    ):
        raise InputError(f"a {prior.dist} prior is for a {prior.about}, which this is not.")
    return prior


def _check_drawable(sources: list[Source]) -> None:
    priors = {name: prior for source in sources for name, prior in source.priors.items()}
    if lacking := [name for name, prior in priors.items() if prior is None or not prior.is_proper]:
        raise InputError(
            f"no truth can be drawn for {listing(lacking)}, whose prior is improper or scaled to the data. State a "
            'proper one, such as { dist = "lognormal", range = [low, high] }, or keep the truth fixed.'
        )
    for name, prior in priors.items():
        assert prior is not None
        low, high = prior.posterior(None).quantile([1e-6, 1 - 1e-6])
        if 0 < low < 1e-120 or high > 1e120:
            raise InputError(f"the prior of {name} is so vague that a truth drawn from it leaves the range of numbers.")
