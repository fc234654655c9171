"""The parameter values at which a decision evaluates a measure."""

from collections.abc import Mapping
from typing import Any

from bayesrel.inference.posterior import Posterior
from relmodels import InputError, System
from relmodels.errors import listing
from relmodels.parameters import Array

type Scenarios = Mapping[str, Array]


def size_of(scenarios: Scenarios) -> int:
    return max(map(len, scenarios.values()), default=1)


def values_for(system: System, key: str, posterior: Posterior, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that a measure needs: as `given`, or else fixed."""
    known, needed = {**posterior.fixed, **given}, system.required_parameters(key)
    if (missing := [name for name in needed if name not in known]) and not posterior.takes_defaults:
        raise MissingParameterError(
            f"nothing is known of {listing(missing)}, needed for {key} under some of the choices. "
            "Give each under [parameters]."
        )
    return {name: known[name] for name in needed if name in known}


class MissingParameterError(InputError):
    """A parameter has no value. Unlike a design that the model rejects, this stops the search."""
