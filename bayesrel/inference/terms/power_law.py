"""The power-law process (Crow 1974): a unit is expected to have (t / scale) ** shape events by the time t."""

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.joint import Derived, Member
from bayesrel.inference.priors import Lognormal
from bayesrel.inference.terms.term import Coefficient, Trend, Values
from bayesrel.inference.transforms import POSITIVE
from bayesrel.logs.evidence import History
from relmodels.errors import InputError
from relmodels.parameters import Array

_PRIOR = Lognormal(0.0, 1.5)


class PowerLaw(Trend):
    TITLE = "a power law"

    def __init__(self, parameter: str, history: History, reference: float) -> None:
        if (history.event_times <= 0).any() or history.starts.min() < 0:
            raise InputError(
                "a power law has no finite rate at time 0, where an event lies. Give the `window` from when the units "
                'were new, or use trend = "log_linear".'
            )
        super().__init__(parameter, history, reference)
        self._shape = f"{self.name}:shape"

    def check_time(self, time: float) -> None:
        if time <= 0:
            raise InputError("a power law has a rate only after time 0. Give the scenario a later `time`.")

    @property
    def members(self) -> list[Member]:
        return [Member(self._shape, _PRIOR, None, 1.0, is_internal=True)]

    def coefficients(self, rate: Derived) -> list[Coefficient]:
        def scale(values: Values) -> pt.TensorVariable:
            shape = values[self._shape]
            return self.reference * (shape / (rate.build(values) * self.reference)) ** (1 / shape)

        shape = Derived(f"{self.name}.shape", POSITIVE, lambda values: values[self._shape])
        return [
            Coefficient(shape, "shape of the power law: the rate rises if it is above 1", prior=_PRIOR),
            Coefficient(Derived(f"{self.name}.scale", POSITIVE, scale), "time by which one event is expected", "time"),
        ]

    def log_factor(self, values: Values, t: Array | float) -> pt.TensorVariable:
        return (values[self._shape] - 1) * np.log(np.float64(t) / self.reference)

    def integral(self, values: Values, t: Array) -> pt.TensorVariable:
        shape, logs = values[self._shape], np.log(np.where(t > 0, t, self.reference) / self.reference)
        return self.reference / shape * pt.exp(shape * logs) * (t > 0)
