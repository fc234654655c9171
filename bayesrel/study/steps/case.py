"""What the measures are computed on."""

from collections.abc import Mapping
from dataclasses import dataclass

from bayesrel.inference.posterior import Posterior
from bayesrel.study.build.specification import Specification
from relmodels import System
from relmodels.parameters import Array


@dataclass(frozen=True)
class Case:
    """A system with all that is known of its parameters: as the study states it, or as its decision has chosen it.

    `alpha` are the levels of the fuzzy cuts, and `hybrid` is the study's key.
    """

    system: System
    posterior: Posterior
    specifications: Mapping[str, Specification]
    alpha: Array
    hybrid: bool | list[str] | None
