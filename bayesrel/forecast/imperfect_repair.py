"""Futures of units whose repairs set their virtual age back only in part (Kijima 1989)."""

from dataclasses import dataclass, replace

import numpy as np

from bayesrel.forecast.outcomes import STEPS, Outcomes, Question, Repairs
from bayesrel.forecast.records import Method
from relmodels.errors import InputError
from relmodels.parameters import Array

_MOST_UNITS, _MOST_FAILURES = 400, 2_000  # that are simulated, and of one unit
_UNIT_FUTURES, _MOST_FUTURES = 1 << 20, 1 << 16


@dataclass(frozen=True)
class ImperfectRepairProcess:
    """For each draw: a new unit's Weibull `shape` and `scale`, and the share `q` of its age that a repair leaves.

    `ages` has a column for each typical unit, which stands for one of the `shares` of the fleet. It is the virtual age
    after its last repair, which was `gaps` ago. Type I `is_cumulative`.
    """

    shape: Array
    scale: Array
    q: Array
    is_cumulative: bool
    ages: Array
    gaps: Array
    shares: Array
    repairs: Repairs | None = None
    duty: float = 1.0
    method: Method = "trend"

    def alone(self) -> "ImperfectRepairProcess":
        """For a typical unit, outside its planned stops."""
        return replace(self, repairs=self.repairs and self.repairs._replace(dispersion=1.0), duty=1.0)

    def simulate(self, question: Question, rng: np.random.Generator) -> Outcomes:
        """Of a large fleet only a part is simulated, which errs on the wide side."""
        horizon = question.horizon * (self.duty if question.is_calendar else 1.0)
        part = min(question.units, _MOST_UNITS)
        futures = min(_UNIT_FUTURES // part, _MOST_FUTURES)
        kinds = np.searchsorted(np.cumsum(self.shares)[:-1], (np.arange(part) + 0.5) / part)
        future, kind = np.repeat(np.arange(futures), part), np.tile(kinds, futures)
        draw = future * len(self.q) // futures
        age, gap, time = self.ages[draw, kind], self.gaps[kind], np.zeros(len(future))
        steps, downtime = np.zeros(futures * STEPS), np.zeros(futures)
        for _ in range(_MOST_FAILURES if question.replace else 1):
            shape, scale, q = self.shape[draw], self.scale[draw], self.q[draw]
            with np.errstate(over="ignore"):
                reached = scale * (((age + gap) / scale) ** shape + rng.standard_exponential(len(age))) ** (1 / shape)
            time = time + np.maximum(reached - age - gap, 0)
            fails = time < horizon
            age = age + q * (reached - age) if self.is_cumulative else q * reached
            future, draw, age, time, gap = future[fails], draw[fails], age[fails], time[fails], np.zeros(fails.sum())
            np.add.at(steps, future * STEPS + np.minimum(time / horizon * STEPS, STEPS - 1).astype(np.int64), 1)
            if self.repairs is not None:
                lengths = self.repairs.total(np.ones(len(draw)), draw, rng)
                np.add.at(downtime, future, np.minimum(lengths, horizon - time) if question.is_calendar else lengths)
                time = time + lengths if question.is_calendar else time
            if not len(time):
                break
        if question.replace and len(time) > 0.005 * futures * part:
            raise InputError(f"forecast: a unit may fail over {_MOST_FAILURES:,} times. Take a shorter `horizon`.")
        has_downtime = self.repairs is not None and question.replace
        return Outcomes.of_steps(
            steps.reshape(futures, STEPS), downtime if has_downtime else None, question.units / part
        )
