"""Whether a conclusion hangs on a prior, by power-scaling (Kallioinen, Paananen, Bürkner and Vehtari 2024).

Each prior in turn is raised to a power, on its log or logit scale, and the posterior's draws are reweighted to match.
That halves or doubles the evidence that the prior stands for. Jeffreys' Gamma(0.5, 0) becomes Gamma(0.25, 0), or the
flat prior.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference.posterior import Posterior
from relmodels.errors import quote
from relmodels.parameters import Array

# The probabilities at which a target's verdict turns from missed to uncertain, and from that to met.
_TURNING_POINTS = (0.2, 0.8)
_LEAST_SHIFT = 0.05
_STANDARD_ERRORS = 4.0
_FEWEST_EFFECTIVE = 100
_MOST_DRAWS = 20_000
_POWERS = {0.5: "half", 2.0: "twice"}


class Reweighting(NamedTuple):
    """`weights` add up to 1 over the first flat draws, for the prior of `parameter` to this `power`."""

    parameter: str
    power: float
    weights: Array

    def mean(self, values: Array | NDArray[np.bool_]) -> tuple[float, float]:
        """With its Monte Carlo standard error."""
        first = np.ravel(values)[: len(self.weights)].astype(float)
        mean = float(self.weights @ first)
        return mean, float(np.linalg.norm(self.weights * (first - mean)))

    @property
    def change(self) -> str:
        return f"if the prior of {self.parameter} counted {_POWERS[self.power]} as much"


def reweightings(posterior: Posterior) -> Iterator[Reweighting]:
    """Those that leave enough effective draws."""
    model, draws = posterior.model, {**posterior.draws, **posterior.coefficients}
    for coefficient in (*model.exact, *(each for block in model.blocks for each in block.coefficients)):
        if coefficient.name not in draws:
            continue
        with np.errstate(all="ignore"):
            free = coefficient.prior.range.forward(draws[coefficient.name].ravel()[:_MOST_DRAWS])
            log_prior = coefficient.prior.log_density(free)[0]
        for power in _POWERS if np.isfinite(log_prior).all() else ():
            logs = (power - 1) * log_prior
            weights = np.exp(logs - logs.max())
            weights /= weights.sum()
            if 1 / (weights @ weights) >= _FEWEST_EFFECTIVE:
                yield Reweighting(coefficient.name.partition(":")[0], power, weights)


def on_target(
    measure: str, limits: Mapping[str, float], is_met: NDArray[np.bool_], others: Sequence[Reweighting]
) -> list[Diagnostic]:
    """A warning if another prior would change the verdict."""
    probability, turning = float(is_met.mean()), []
    for other in others:
        moved, error = other.mean(is_met)
        verdicts = np.searchsorted(_TURNING_POINTS, [probability, moved], side="right")
        if verdicts[0] != verdicts[1] and abs(moved - probability) > max(_LEAST_SHIFT, _STANDARD_ERRORS * error):
            turning.append((abs(moved - probability), moved, other))
    if not turning:
        return []
    _, moved, other = max(turning, key=lambda each: each[0])
    target = " and ".join(f"at {'least' if side == 'min' else 'most'} {limit:.12g}" for side, limit in limits.items())
    message = (
        f"whether {measure} is {target} hangs on the prior. Its probability is {probability:.0%}, and would be "
        f"{moved:.0%} {other.change}. Get more data on {other.parameter}, or make sure of its prior."
    )
    values = {"probability": probability, "probability_if_scaled": moved, "power": other.power}
    return [warning("target_hangs_on_prior", message, parameters=[other.parameter], values=values)]


def on_choice(best: Array, rivals: Mapping[str, Array], others: Sequence[Reweighting]) -> list[Diagnostic]:
    """A warning if another prior would give a rival the lower expected loss. Each has a loss for every draw."""
    for other in others:
        for name, losses in rivals.items():
            with np.errstate(invalid="ignore"):
                regret, error = other.mean(best - losses)
            if regret > _STANDARD_ERRORS * error > 0 and np.mean(best - losses) <= 0:
                message = (
                    f"the choice hangs on the prior: {other.change}, {quote(name)} would be better, by {regret:.3g} in "
                    f"the objective. Get more data on {other.parameter}, or make sure of its prior."
                )
                values = {"gain": regret, "power": other.power}
                return [warning("choice_hangs_on_prior", message, parameters=[other.parameter], values=values)]
    return []
