"""A system whose measures are estimated from fixed paths, and which says how far that can be trusted."""

import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from relmodels.accuracy import AccuracyWarning
from relmodels.aliases import Numbers
from relmodels.catalogue.shock_damage_self_healing.estimates import FEWEST_PATHS, WORST_ERROR, Method
from relmodels.core.system import System

_OTHER_SCRAMBLINGS = 3
_WORST_DERIVATIVE_ERROR = 0.15


class SampledSystem(System):
    _method: Method

    def _rescrambled(self, scrambling: int) -> System:
        """The same model on other paths."""
        raise NotImplementedError

    @cached_property
    def _twins(self) -> list[System]:
        return [self._rescrambled(1 + each) for each in range(_OTHER_SCRAMBLINGS)]

    def sensitivity(self, measure: str, /, **arguments: Any) -> Numbers:
        """As `System.sensitivity`. A weak effect drowns in sampling error, so it is taken on other paths too."""
        slope = super().sensitivity(measure, **arguments)
        others = [System.sensitivity(twin, measure, **arguments) for twin in self._twins]
        error = np.std([slope, *others], axis=0, ddof=1)
        if (rough := error > _WORST_DERIVATIVE_ERROR * np.abs(slope)).any():
            message = (
                f"the derivative of {measure} in {arguments['wrt']} is rough: it is {np.extract(rough, slope)[0]:.3g} "
                f"with a standard error of about {np.extract(rough, error)[0]:.2g}. Raise the option `paths` or "
                "`blur`, or compare values that lie well apart."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=2)
        return slope

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        paths = self._method.paths
        message = (
            f"the measures are estimated from {paths:,} fixed sampled lives. The standard error of that is at most "
            f"about {paths**-0.5:.2%} of sd_lifetime for mttf, {paths**-0.5 / 2:.2g} for a probability, "
            f"{WORST_ERROR:.0%} for other means and a tenth for a delay that is not near 0. Probabilities within "
            f"{FEWEST_PATHS / paths:.2g} of 0 or 1 are not resolved. Intervals do not allow for this, and asymptotic "
            "ones for what follows the alarm may be much too wide. Four times the option `paths` halves the error."
        )
        return {"sampled_paths": message} if list(measures) else {}
