"""The power-law process (Crow 1974): a unit is expected to have (t / scale) ** shape events by the time t."""

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.coefficient import Coefficient, Derived, Values
from bayesrel.inference.priors import Lognormal, Prior
from bayesrel.inference.terms.term import PRIOR_SD, Trend
from bayesrel.inference.transforms import POSITIVE
from bayesrel.logs.evidence import History
from relmodels.aliases import Tensor
from relmodels.errors import InputError

_PRIOR = Lognormal(0.0, 1.5)


class PowerLaw(Trend):
    TITLE = "a power law"

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        if (history.event_times <= 0).any() or history.starts.min() < 0:
            raise InputError(
                "a power law has no finite rate at time 0, where an event lies. Give the `window` from when the units "
                'were new, or use trend = "log_linear".',
                keys=["window", "trend"],
            )
        super().__init__(parameter, history, reference)
        self.shape = f"{self.name}:shape"

    @property
    def baseline_prior(self) -> Prior:
        """Nearly flat in the log, as is usual for this process (Guida, Calabria and Pulcini 1989)."""
        return Lognormal(float(np.log(self.average)), PRIOR_SD)

    def check_time(self, time: float) -> None:
        if time <= 0:
            raise InputError("a power law has a rate only after time 0. Give the scenario a later `time`.")

    @property
    def coefficients(self) -> list[Coefficient]:
        return [Coefficient(self.shape, _PRIOR, start=1.0, is_internal=True)]

    def scale(self, values: Values, rate: Tensor) -> Tensor:
        """`rate` is that at the reference time."""
        shape, reference = values[self.shape], np.float64(self.reference)
        return reference * (shape / (rate * reference)) ** (1 / shape)

    def reported(self, rate: Derived) -> list[Derived]:
        def scale(values: Values) -> Tensor:
            return self.scale(values, rate.build(values))

        meaning = "shape of the power law: the rate rises if it is above 1"
        return [
            Derived(f"{self.name}.shape", POSITIVE, lambda values: values[self.shape], meaning, prior=_PRIOR),
            Derived(f"{self.name}.scale", POSITIVE, scale, "time by which one event is expected", "time"),
        ]

    def log_factor(self, values: Values, t: Tensor) -> Tensor:
        return (values[self.shape] - 1) * pt.log(t / np.float64(self.reference))

    def integral(self, values: Values, t: Tensor) -> Tensor:
        shape, reference = values[self.shape], np.float64(self.reference)
        return reference / shape * pt.exp(shape * pt.log(pt.switch(t > 0, t / reference, 1.0))) * (t > 0)
