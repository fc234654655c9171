"""The baselines for chains, as a careful user of each library would write them.

Each takes a chain, does once whatever no draw changes, and gives a function from draws to the measure's values.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import spsolve

from speed._chains import Chain, Draws, points

type Solver = Callable[[Draws], Any]

_BLOCK = 2_000  # matrices at a time: they stay in the cache, which is faster than assembling all at once


def batched_numpy(chain: Chain, measure: str) -> Solver:
    n = chain.n_up if measure == "mttf" else chain.size

    def solve(draws: Draws) -> Any:
        rates = {key: rate(draws) for key, rate in chain.rates.items()}
        q = np.zeros((n, n, len(draws["failure_rate"])))
        for source, target, count, key in chain.transitions:
            if source < n:
                q[source, source] -= (rate := count * rates[key])
                if target < n:
                    q[source, target] += rate
        if measure == "mttf":
            return np.linalg.solve(q.transpose(2, 0, 1), -np.ones(n))[:, 0]
        q[:, 0] = 1
        return np.linalg.solve(q.T, np.eye(n)[0])[:, : chain.n_up].sum(axis=1)

    def in_blocks(draws: Draws) -> Any:
        starts = range(0, len(draws["failure_rate"]), _BLOCK)
        return np.concatenate([solve({name: each[k : k + _BLOCK] for name, each in draws.items()}) for k in starts])

    return in_blocks


def scipy_sparse(chain: Chain, measure: str) -> Solver:
    """For a chain whose last state alone is down. The pattern is built once, and the states keep their banded order."""
    (sources, targets, _, _), n = chain.arrays, chain.n_up
    rows, columns = np.tile(sources, 2), np.concatenate([targets, sources])
    rows, columns = (rows, columns) if measure == "mttf" else (columns, rows)
    kept = (rows < n) & (columns < n)
    cells, place = np.unique(columns[kept] * n + rows[kept], return_inverse=True)
    matrix = sparse.csc_array((np.ones(len(cells)), (cells % n, cells // n)), shape=(n, n))
    restoring = sources == n

    def solve(point: Draws) -> float:
        rates = chain.transition_rates(point)
        matrix.data[:] = np.bincount(place, np.concatenate([-rates, rates])[kept])
        if measure == "mttf":
            return spsolve(matrix, np.ones(n), permc_spec="NATURAL")[0]
        up = spsolve(matrix, np.bincount(targets[restoring], rates[restoring], n), permc_spec="NATURAL").sum()
        return up / (up + 1)

    return lambda draws: [solve(point) for point in points(draws)]


def _generator(chain: Chain, point: Draws, *, until_failure: bool) -> Any:
    """Dense. Until failure, the down states are one, which is never left."""
    (sources, targets, _, _), rates = chain.arrays, chain.transition_rates(point)
    n = chain.n_up + 1 if until_failure else chain.size
    if until_failure:
        sources, targets, rates = np.minimum(sources, n - 1), np.minimum(targets, n - 1), rates * (sources < n - 1)
    q = np.bincount(sources * n + targets, rates, n * n)
    q[:: n + 1] -= np.bincount(sources, rates, n)
    return q.reshape(n, n)


def jmarkov(chain: Chain, measure: str) -> Solver:
    from jmarkov.ctmc import ctmc

    def solve(point: Draws) -> float:
        model = ctmc(_generator(chain, point, until_failure=measure == "mttf"))
        if measure == "mttf":
            return model.first_passage_time(chain.n_up)[0, 0]
        return model.steady_state()[: chain.n_up].sum()

    return lambda draws: [solve(point) for point in points(draws)]


def storm(chain: Chain, measure: str) -> Solver:
    """The parametric model is built once, then instantiated and checked at each point, with Storm's default solvers."""
    import stormpy
    from stormpy import pars

    lines = ["ctmc", *(f"const double {name};" for name in chain.system.parameters)]
    lines += ["module chain", f"s : [0..{chain.size - 1}] init 0;"]
    lines += [f"<> s={source} -> {count} * {key} : (s'={target});" for source, target, count, key in chain.transitions]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "chain.prism").write_text("\n".join([*lines, "endmodule"]))
        program = stormpy.parse_prism_program(str(path))
    query = f"T=? [F s>={chain.n_up}]" if measure == "mttf" else f"LRA=? [s<{chain.n_up}]"
    properties = stormpy.parse_properties(query, program)
    model = stormpy.build_model[stormpy.RationalFunction](program, properties)
    instantiator, parameters = pars.ModelInstantiator(model), model.collect_all_parameters()

    def solve(point: Draws) -> float:
        values = {each: stormpy.RationalFunctionCoefficient(float(point[each.name])) for each in parameters}
        result = stormpy.model_checking(instantiator.instantiate(values), properties[0], only_initial_states=True)
        return result.get_value(model.initial_states[0])

    return lambda draws: [solve(point) for point in points(draws)]


def expm_at_each_time(chain: Chain, times: Any) -> Solver:
    def solve(point: Draws) -> Any:
        q = _generator(chain, point, until_failure=True)[:-1, :-1]
        return [linalg.expm(q * t)[0].sum() for t in times]

    return lambda draws: [solve(point) for point in points(draws)]


def expm_stepped(chain: Chain, times: Any) -> Solver:
    """One exponential a draw, which serves only times that are the multiples of the first."""

    def solve(point: Draws) -> Any:
        step = linalg.expm(_generator(chain, point, until_failure=True)[:-1, :-1] * times[0])
        rows = np.empty((len(times), len(step)))
        rows[0] = step[0]
        for k in range(1, len(times)):
            np.dot(rows[k - 1], step, out=rows[k])
        return rows.sum(axis=1)

    return lambda draws: [solve(point) for point in points(draws)]
