"""How units fail, as far as a forecast needs to know: at a rate, or at the end of a life."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bayesrel.forecast import lifetimes
from bayesrel.forecast.drift import gamma_noise
from bayesrel.forecast.imperfect_repair import ImperfectRepairProcess
from bayesrel.forecast.lifetimes import Ages, Hazard
from bayesrel.forecast.outcomes import STEPS, Outcomes, Question, Repairs
from bayesrel.forecast.rates import dwindling_fleet, running_fleet
from bayesrel.forecast.records import Method
from relmodels.parameters import Array

# For a horizon, draws of one running unit's mean rate in each of `STEPS` equal steps: its expected count there, over
# the step's length. This is all that a constant rate, a drift or a trend has to supply.
type RatesAhead = Callable[[float, np.random.Generator], Array]


def constant(draws: Array) -> RatesAhead:
    return lambda horizon, rng: np.broadcast_to(draws[:, None], (len(draws), STEPS))


@dataclass(frozen=True)
class RateProcess:
    """`dispersion` is the variance of a count over its mean, where `rates` do not vary by themselves. If it
    was seen between clusters of `cluster_events` each, a smaller count varies no more in proportion than they did.

    `frailty` is the squared coefficient of variation of the units' own rates. It matters for any other fleet than
    the `observed_units`, whose rates the log has shown. `duty` is the share of time that is not planned stops.
    `mix` has, for each draw, the fleet's mean rate over the scenario's, where its units' covariates differ from that.
    """

    method: Method
    rates: RatesAhead
    repairs: Repairs | None = None
    dispersion: float = 1.0
    cluster_events: float = 0.0
    frailty: float = 0.0
    observed_units: int | None = None
    duty: float = 1.0
    mix: Array | None = None

    def alone(self) -> "RateProcess":
        """For any one unit in the scenario, outside its planned stops."""
        return replace(self, repairs=self.repairs and self.repairs._replace(dispersion=1.0), duty=1.0, mix=None)

    def simulate(self, question: Question, rng: np.random.Generator) -> Outcomes:
        horizon, units, replaced, is_calendar = question
        rates, time = self.rates(horizon, rng), horizon * (self.duty if is_calendar else 1.0)
        if self.mix is not None:
            rates = rates * self.mix[:, None]
        if self.dispersion > 1:
            expected = np.maximum(rates.mean(axis=1, keepdims=True) * units * time, max(self.cluster_events, 1e-12))
            rates = rates * gamma_noise((self.dispersion - 1) / expected, rng)
        if self.frailty > 0 and units != self.observed_units:
            variance = self.frailty * (1 / units + (1 / self.observed_units if self.observed_units else 0))
            rates = rates * gamma_noise(np.full((len(rates), 1), variance), rng)
        if not replaced:
            return dwindling_fleet(rates, units, time, rng)
        return running_fleet(rates, units * time, self.repairs, rng, is_calendar=is_calendar)


@dataclass(frozen=True)
class LifetimeProcess:
    """`dispersion` is by how much failures bunch beyond what their ages explain."""

    hazard: Hazard
    ages: Ages
    repairs: Repairs | None = None
    dispersion: float = 1.0
    duty: float = 1.0
    method: Method = "lifetime"

    def alone(self) -> "LifetimeProcess":
        """For a unit of the median age, outside its planned stops."""
        return replace(self, repairs=self.repairs and self.repairs._replace(dispersion=1.0), dispersion=1.0, duty=1.0)

    def simulate(self, question: Question, rng: np.random.Generator) -> Outcomes:
        horizon, units, replaced, is_calendar = question
        ages, time = self.ages.resized(units), horizon * (self.duty if is_calendar else 1.0)
        if replaced:
            outcomes = lifetimes.renewals(self.hazard, ages, time, self.repairs, rng, is_calendar=is_calendar)
        else:
            outcomes = lifetimes.survivors(self.hazard, ages, time, rng)
        if self.dispersion == 1 or not outcomes.mean_failures > 0:
            return outcomes
        hazard, draws = self.hazard, len(self.hazard(np.array([time]), False))
        noise = gamma_noise(np.full((draws, 1), (self.dispersion - 1) / outcomes.mean_failures), rng)
        shaken = replace(self, hazard=lambda t, running: np.maximum(noise, 1e-300) * hazard(t, running), dispersion=1.0)
        return shaken.simulate(question, rng)


type Process = RateProcess | LifetimeProcess | ImperfectRepairProcess
