"""The measures that every chain has, and those that a reward adds."""

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NoReturn

from relmodels.ctmc.state_space import StateSpace
from relmodels.ctmc.terms import Reward, count
from relmodels.markov.derived import ChainMeans, Derived
from relmodels.measures import Measure, MeasureOptions
from relmodels.parameters import Parameters

FIRST_FAILURE = (
    Derived("mttf", "mean time to the first failure", lambda m, _: m.until_failure(lambda _: 1), "time"),
    Derived(
        "reliability",
        "probability of no failure up to time t",
        lambda m, _: m.failed_by_t(False),
        "probability",
        True,
        {"complement": "unreliability"},
    ),
    Derived(
        "unreliability", "probability of a failure by time t", lambda m, _: m.failed_by_t(True), "probability", True
    ),
)
FAILURE_DENSITY = Derived(
    "failure_density",
    "probability density of the first failure at time t",
    lambda m, _: m.failure_density(),
    "rate",
    True,
)


def of_availability(unavailable: Sequence[bool]) -> Iterator[Derived]:
    def formula(inside: Sequence[bool], prefix: str, means: ChainMeans, _: Parameters) -> object:
        states = count(state for state, is_inside in enumerate(inside) if is_inside)
        return means.at_t(states, average=prefix == "interval_") if prefix else means.share(inside)

    for name, word, inside in [
        ("availability", "up", [not each for each in unavailable]),
        ("unavailability", "down", unavailable),
    ]:
        for prefix, meaning in [
            ("", f"steady-state share of time {word}"),
            ("point_", f"probability of being {word} at time t"),
            ("interval_", f"expected share of time {word} from 0 to t"),
        ]:
            options: MeasureOptions = {
                "complement": f"{prefix}unavailability" if word == "up" else None,
                "share_of_time": prefix != "point_",
            }
            yield Derived(
                prefix + name, meaning, partial(formula, inside, prefix), "probability", bool(prefix), options
            )


def of_cycles(space: StateSpace, is_down: Sequence[bool]) -> list[Derived]:
    failures = [(e.source, e.rate) for e in space.edges if is_down[e.target] and not is_down[e.source]]
    up, down = (count(s for s in range(space.size) if is_down[s] == wanted) for wanted in (False, True))
    return [
        Derived(
            "failure_frequency", "steady-state failures per unit of time", lambda m, _: m.steady_state(failures), "rate"
        ),
        Derived(
            "mean_up_time", "steady-state time up per failure", lambda m, _: m.steady_state(up, per=failures), "time"
        ),
        Derived(
            "mean_down_time",
            "steady-state time down per failure",
            lambda m, _: m.steady_state(down, per=failures),
            "time",
            options={"shorter_is_better": True},
        ),
    ]


def of_reward(name: str, reward: Reward, n_states: int) -> list[Derived]:
    totals = [0.0] * n_states
    for state, weight in reward:
        totals[state] += weight.factor
    constant = all(weight.term == 0 for _, weight in reward)
    measure = partial(Derived, options={"bounds": (min(totals), max(totals)) if constant else (-math.inf, math.inf)})
    return [
        measure(name, f"steady-state mean of {name}", lambda m, _: m.steady_state(reward)),
        measure(f"point_{name}", f"expected {name} at time t", lambda m, _: m.at_t(reward), takes_t=True),
        measure(
            f"interval_{name}", f"mean {name} from 0 to t", lambda m, _: m.at_t(reward, average=True), takes_t=True
        ),
    ]


def _no_formula(_: object) -> NoReturn:
    raise NotImplementedError("a model that takes a usual measure gives it its own formula.")


@cache
def usual_measures() -> dict[str, Measure]:
    """What every repairable chain has, for other models to give their own formulas the same names and meanings."""
    found = [*FIRST_FAILURE, *of_availability([]), *of_cycles(StateSpace(0, []), [])]
    return {each.name: each.measure(_no_formula) for each in found}
