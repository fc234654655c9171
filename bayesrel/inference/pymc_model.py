"""A model in PyMC, which is its definition. Importing this file imports PyMC, which exact sampling does without."""

import numpy as np
import pymc as pm

from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.likelihoods.counts import count_records
from bayesrel.inference.model import Model
from bayesrel.logs.evidence import Exposure, Trials
from relmodels._backend.compiled import GRAPH_LOCK


def build_model(model: Model, *, with_derived: bool = True) -> pm.Model:
    """A free variable for each coefficient, under its name.

    Counts are observed as ``NAME:events``; other likelihoods are potentials.
    """
    with pm.Model(model=None) as built:
        for coefficient in (*model.exact, *(each for block in model.blocks for each in block.coefficients)):
            _add_coefficient(coefficient)
        for block in model.blocks:
            values = block.with_constants({name: built[name] for name in block.names})
            for likelihood in block.likelihoods:
                pm.Potential(likelihood.name, likelihood.expression(values))
            for derived in block.derived if with_derived else ():
                with GRAPH_LOCK:
                    pm.Deterministic(derived.name, derived.build(values))
        for effect in model.group_effects:
            first, second = (
                built[name] if name in built else np.float64(model.known_in_blocks[name])
                for name in effect.hyperparameters.values()
            )
            (pm.Beta if effect.of_trials else pm.Gamma)(effect.name, alpha=first, beta=second)
    return built


def _add_coefficient(coefficient: Coefficient) -> None:
    name, start = coefficient.name, coefficient.start
    if start is None and not coefficient.prior.is_proper:
        start = coefficient.marginal.moments()[0]
    variable, observed = coefficient.prior.to_pymc(name, start), f"{name}:events"
    match coefficient.counts:
        case Trials(int(events), int(trials)):
            pm.Binomial(observed, n=trials, p=variable, observed=events)
        case Exposure(int(events), exposure) if exposure:
            pm.Poisson(observed, mu=variable * np.float64(exposure), observed=events)
        case Trials() | Exposure() as weighted:
            pm.Potential(observed, count_records(name, weighted).expression({name: variable}))
