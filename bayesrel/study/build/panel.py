"""The likelihood of panel data whose transitions have covariates (Jackson 2011)."""

from collections.abc import Sequence

import pytensor.tensor as pt
from pytensor.graph import graph_replace

from bayesrel.inference.likelihoods.likelihood import Expression, Likelihood, Records
from bayesrel.inference.likelihoods.regression import linear_predictor
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.logs.evidence import ChainEvidence
from relmodels._backend.compiled import GRAPH_LOCK


def likelihood(evidence: ChainEvidence, parameters: Sequence[ParameterModel]) -> Likelihood:
    """Each stratum has a generator of its own."""
    strata = evidence.strata
    assert strata is not None
    designs = {
        parameter.name: (parameter.arguments, design)
        for parameter in parameters
        for dataset, design in zip(parameter.datasets, parameter.designs if parameter.effects else (), strict=False)
        if any(dataset.observations is each for each in strata.observations)
    }
    names = [each for name in evidence.parameters for each in (designs[name][0] if name in designs else (name,))]
    with GRAPH_LOCK:
        symbols, parts = {name: pt.dscalar() for name in names}, []
        for expression, gap in zip(strata.log_likelihoods, strata.gaps, strict=True):
            rates = {name: symbols[name] for name in evidence.parameters if name not in designs}
            for name, (arguments, design) in designs.items():
                baseline, *effects = (symbols[each] for each in arguments)
                rates[name] = baseline * pt.exp(linear_predictor(effects, design[gap]))
            scalars = {evidence.chain.scalars[name]: rate for name, rate in rates.items()}
            parts.append(graph_replace(expression, scalars, strict=False))
        form = Expression(list(symbols.values()), sum(parts[1:], start=parts[0]))
    return Likelihood("states:log_likelihood", tuple(symbols), [Records(form, tuple(symbols))])
