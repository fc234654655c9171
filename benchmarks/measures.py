"""Time the Markov measures through the public interface, warm, and print a Markdown table."""

import timeit
from functools import partial

import numpy as np

import relmodels

SYSTEMS = [
    relmodels.get("warm_standby"),
    relmodels.get("k_out_of_n", n_units=199, min_operating=150),
    relmodels.get("k_out_of_n", n_units=1999, min_operating=1500),
]


def microseconds(call: partial[object], n_draws: int) -> str:
    """The best of three batches, after one call that compiles."""
    rates = np.random.default_rng(0).uniform(0.001, 0.002, n_draws)
    call(failure_rate=rates[:1])
    return f"{min(timeit.repeat(partial(call, failure_rate=rates), number=1, repeat=3)) / n_draws * 1e6:,.2f}"


def main() -> None:
    print("| States | `mttf` | its gradient | `availability` | `reliability(t=100)` |\n|---|---|---|---|---|")
    for system in SYSTEMS:
        n_states = len(system.states)
        many = 3_000_000 // n_states
        row = [
            microseconds(partial(system.evaluate, "mttf"), many),
            microseconds(partial(system.sensitivity, "mttf", wrt="failure_rate"), many),
            microseconds(partial(system.evaluate, "availability"), many),
            microseconds(partial(system.evaluate, "reliability(t=100)"), many // 20),
        ]
        print(f"| {n_states:,} | {' | '.join(row)} |")


if __name__ == "__main__":
    main()
