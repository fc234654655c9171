"""Running a study: each parameter and measure by the Bayesian, the asymptotic and the fuzzy method."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, astuple, replace
from typing import Any

import numpy as np

from bayesrel.inference import asymptotic, summary, tails
from bayesrel.inference.sampling import sample
from bayesrel.logs.evidence import Trials
from bayesrel.notes import Note
from bayesrel.study import remarks
from bayesrel.study.inputs import Input
from bayesrel.study.result import Quantity, Result
from bayesrel.study.study import Study, StudySource
from bayesrel.study.tables import Target
from fuzzyrel import FuzzyMeasure, Trapezoid
from fuzzyrel.membership import CutTable
from fuzzyrel.propagation import cut_table, number_table
from relmodels.errors import located
from relmodels.measures import NEARLY_ONE, split_measure_key
from relmodels.parameters import Array


def run(study: StudySource | Study, /, *, progress: Callable[[str], None] | None = None) -> Result:
    """Do everything that a study asks.

    Parameters
    ----------
    study
        A study file, the same content as a dict, or a `Study`.
    progress
        Called with a line of text before each slow step.

    Examples
    --------
    >>> import bayesrel
    >>> result = bayesrel.run({
    ...     "measures": ["mttf"],
    ...     "model": {"name": "repairable_unit"},
    ...     "parameters": {"failure_rate": {"events": 4, "exposure": 1000}},
    ... })
    >>> result.to_dict()["measures"]["mttf"]["asymptotic"]["estimate"]
    250.0
    """
    study = study if isinstance(study, Study) else Study(study)
    with located(study._name):
        return _Analysis(study, progress or (lambda _: None)).result()


class _Analysis:
    def __init__(self, study: Study, progress: Callable[[str], None]) -> None:
        self.study, self.system, self.table, self.progress = study, study.system, study._table, progress
        self.alpha = np.array(self.table.alpha)
        self.notes: list[Note] = study._notes()
        cost = sum(self.system._cost(key) for key in study._measures)
        progress("Sampling the posterior")
        table = self.table
        self.sample = sample(study._unknowns, sampler=table.sampler, draws=table.draws, seed=table.seed, cost=cost)

    def result(self) -> Result:
        parameters = {name: self.parameter(name, known) for name, known in self.study._inputs.items()}
        measures = {key: self.measure(key) for key in self.study._measures}
        targets = [self.target(target, measures[target.measure]) for target in self.study._targets]
        self.notes += remarks.on_sampling(
            self.sample, self.table.interval, {name: each.figures for name, each in (parameters | measures).items()}
        )
        return Result(self.study, self.sample, parameters, measures, targets, self.notes)

    def parameter(self, name: str, known: Input) -> Quantity:
        parameter, unknown, level = self.system.parameters[name], known.unknown, self.table.interval
        is_probability = isinstance(known.evidence, Trials) or bool(unknown and unknown.prior.about == "probability")
        is_rate = bool(known.evidence or (unknown and unknown.prior.about))
        unit = "probability" if is_probability else "rate" if is_rate else parameter.kind
        figures: dict[str, Any] = {
            "meaning": parameter.meaning,
            "unit": unit if unit in ("rate", "probability") else "other",
        }
        figures["evidence"] = asdict(known.evidence) if known.evidence else None
        fuzzy = None
        if known.fuzzy:
            fuzzy, figures["fuzzy"] = self.fuzzy(number_table(known.fuzzy, self.alpha))
            figures["fuzzy"]["trapezoid"] = list(astuple(known.fuzzy)) if isinstance(known.fuzzy, Trapezoid) else None
        if unknown is None:
            return Quantity(figures | {"value": known.value})

        draws = self.sample.draws[name]
        figures["prior"] = unknown.prior.to_dict() | {"source": known.prior_source}
        figures["bayes"], withheld = summary.summarise_parameter(
            draws, unknown.posterior, level, mcmc=self.sample.is_mcmc
        )
        estimate = asymptotic.estimate_parameter(unknown.evidence)
        figures["asymptotic"] = asymptotic.intervals(estimate, level, (0.0, 1.0 if is_probability else math.inf))
        counted = unknown.evidence and unknown.evidence.size
        figures["exact"] = asymptotic.exact_limits(unknown.evidence, level) if unknown.evidence and counted else None
        self.notes += remarks.on_moments(name, withheld)
        return Quantity(figures, draws, fuzzy)

    def measure(self, key: str) -> Quantity:
        self.progress(f"Computing {key}")
        quantity, withheld = self.analyse(key)
        figures, complement = quantity.figures, self.system._complement_key(key)
        highest = max(figures["bayes"]["eti"][1], figures["bayes"]["hdi"][1], figures["fuzzy"]["support"][1])
        if complement and highest > NEARLY_ONE:
            shortfall, shortfall_withheld = self.analyse(complement)
            figures["complement"] = {"name": complement, **shortfall.figures}
            quantity = replace(quantity, complement=shortfall)
            if figures["bayes"]["median"] > NEARLY_ONE:
                _mirror_spread(figures, shortfall.figures)
                withheld = shortfall_withheld
        needed = {name: self.study._inputs[name] for name in self.system.required_parameters(key)}
        self.notes += remarks.on_measure(key, figures, withheld, needed)
        return quantity

    def analyse(self, key: str) -> tuple[Quantity, dict[str, tails.Verdict]]:
        measure, level, fixed = self.system.measures[split_measure_key(key)[0]], self.table.interval, self.study._fixed
        required = self.system.required_parameters(key)
        unknowns = [each for each in self.study._unknowns if each.name in required]

        def evaluate(values: Mapping[str, Array]) -> Array:
            return self.system.evaluate(key, parameters={**fixed, **values})

        draws = np.broadcast_to(
            evaluate({each.name: self.sample.draws[each.name] for each in unknowns}), self.sample.shape
        )
        tail = tails.probe(evaluate, unknowns, n_draws=draws.size, bounded=bool(np.isfinite(measure.bounds).all()))
        bayes, withheld = summary.summarise_measure(
            draws, level, mcmc=self.sample.is_mcmc, bounds=measure.bounds, tail=tail
        )

        estimates = {each.name: asymptotic.estimate_parameter(each.evidence) for each in unknowns}
        estimate = asymptotic.estimate_measure(self.system, key, estimates, fixed)

        numbers = {name: known.fuzzy for name, known in self.study._inputs.items() if known.fuzzy}
        fuzzy, fuzzy_figures = self.fuzzy(cut_table(self.system, key, self.alpha, {**fixed, **numbers}))
        figures = {
            "meaning": measure.meaning,
            "unit": measure.unit,
            "bayes": bayes,
            "asymptotic": asymptotic.intervals(estimate, level, measure.bounds),
            "fuzzy": fuzzy_figures,
        }
        return Quantity(figures, draws, fuzzy), withheld

    def fuzzy(self, table: CutTable) -> tuple[FuzzyMeasure, dict[str, Any]]:
        fuzzy = FuzzyMeasure._from_tables(self.alpha, [table])
        return fuzzy, {
            "alpha": fuzzy.alpha.tolist(),
            "lower": fuzzy.lower.tolist(),
            "upper": fuzzy.upper.tolist(),
            "yager": table.yager,
            "support": [float(table.lower[0]), float(table.upper[0])],
            "core": [float(table.lower[-1]), float(table.upper[-1])],
            "converged": table.converged,
        }

    @staticmethod
    def target(target: Target, measure: Quantity) -> dict[str, Any]:
        assert measure.draws is not None
        assert measure.fuzzy is not None
        # A measure that equals its limit must not miss it by rounding. Near 1, that slack would be the whole shortfall.
        limits = {
            side: limit + (-1 if side == "min" else 1) * summary.ROUNDING * abs(limit) * (not NEARLY_ONE < limit <= 1)
            for side, limit in target.limits.items()
        }
        met = (measure.draws >= limits.get("min", -np.inf)) & (measure.draws <= limits.get("max", np.inf))
        return {
            "measure": target.measure,
            **target.limits,
            "probability": float(met.mean()),
            "possibility": float(measure.fuzzy.possibility(**limits)),
            "necessity": float(measure.fuzzy.necessity(**limits)),
        }


def _mirror_spread(figures: dict[str, Any], shortfall: Mapping[str, Any]) -> None:
    """Draws that all round to 1 show no spread, so it is taken from their complement, which has the same."""
    bayes, other = figures["bayes"], shortfall["bayes"]
    bayes |= {key: value for key, value in other.items() if key in ("sd", "mcse_mean", "r_hat", "ess_bulk", "ess_tail")}
    bayes["mean"] = None if other["mean"] is None else 1 - other["mean"]
