"""Running a study: each parameter and measure by the Bayesian, the asymptotic and the fuzzy method."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from bayesrel.diagnostics import info
from bayesrel.inference import asymptotic, summary, tails
from bayesrel.inference.posterior import from_draws
from bayesrel.inference.sampling import sample
from bayesrel.inference.transforms import POSITIVE, SHARE, Transform
from bayesrel.inference.unknown import PosteriorNumber
from bayesrel.results.estimates import Comparison, Estimates
from bayesrel.results.record import Group, Quantity
from bayesrel.results.result import Result
from bayesrel.study.build.inputs import Input
from bayesrel.study.recording.result import result_of
from bayesrel.study.steps import comparison, conflicts, diagnostics, drivers, fuzzy_figures, hybrid
from bayesrel.study.steps.approximations import on_rough_values, within_requirements
from bayesrel.study.steps.checking import run_checks
from bayesrel.study.steps.consequences import explain
from bayesrel.study.steps.groups import each_group
from bayesrel.study.steps.quantities import Inferred
from bayesrel.study.study import Study, StudySource
from fuzzyrel import HybridMeasure
from fuzzyrel.numbers import FuzzyNumber
from fuzzyrel.propagation import cut_table, number_table
from relmodels import accuracy
from relmodels.errors import InputError, located
from relmodels.measures import NEARLY_ONE, split_measure_key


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
        self.inputs, self.posterior = study._knowledge.inputs, study._knowledge.posterior
        self.alpha = np.array(self.table.alpha)
        self.decided = study._question.decided if study._question else []
        cost = sum(self.system.cost(key) for key in study._measures) + (study._question.cost if study._question else 0)
        progress("Sampling the posterior")
        table = self.table
        drawn = sample(self.posterior, sampler=table.sampler, draws=table.draws, seed=table.seed, cost=cost)
        fixed = study._knowledge.fixed
        self.sample, self.notes = within_requirements(drawn, self.system, fixed, study._measures, self.decided)
        draws, marginals = self.sample.draws, self.posterior.marginals(self.sample.draws)
        self.inferred = Inferred(
            self.system,
            fixed,
            draws,
            marginals,
            self.posterior.fits(),
            self.sample.shape,
            table.interval,
            self.sample.is_mcmc,
        )
        self.numbers: dict[str, FuzzyNumber] = {name: PosteriorNumber(each) for name, each in marginals.items()}
        self.numbers |= {name: known.expert for name, known in self.inputs.items() if known.expert}
        self.kept_fuzzy = table.hybrid
        self.conflicting: list[str] = []
        self.hybrids: dict[str, HybridMeasure | None] = {}

    def result(self) -> Result:
        study = self.study
        self.notes += diagnostics.on_fuzzy_numbers(self.posterior, self.inferred, self.inputs)
        parameters = {name: self.parameter(name, known) for name, known in self.inputs.items()}
        self.notes += diagnostics.on_unseen_tails(study._knowledge.feeds, self.inferred)
        decision = self.decide(parameters)
        self.notes[:0] = study._notes(self.system)
        measures = {key: self.measure(key) for key in study._measures}
        targets = [fuzzy_figures.of_target(t, measures[t.measure], self.hybrids[t.measure]) for t in study._targets]
        self.progress("Checking the assumptions")
        checks = run_checks(study._knowledge, study._readings, self.sample.draws)
        settled = [key for key, each in measures.items() if each.estimates["asymptotic"]["se"]]
        self.notes += [
            *explain(checks, study, settled),
            *diagnostics.on_combinations(self.posterior, self.system, settled),
        ]
        groups: dict[str, Group] = {}
        for name, group in each_group(self.inferred, self.posterior, study._measures, self.table.seed):
            self.progress(f"Computing group {len(groups) + 1:,}")
            groups[name] = group
        figures = {name: each.estimates for name, each in (parameters | measures).items()}
        self.notes += diagnostics.on_sampling(
            self.sample, self.table.interval, figures, has_exact=not self.posterior.joint_names
        )
        self.notes += diagnostics.on_fewer_draws(
            self.sample, {key: each.estimates["bayes"] for key, each in measures.items()}
        )
        return result_of(
            study,
            self.sample,
            parameters,
            measures,
            targets,
            self.notes,
            checks,
            groups,
            inferred=self.inferred,
            numbers=self.numbers,
            decision=decision,
        )

    def decide(self, parameters: dict[str, Quantity]) -> dict[str, Any] | None:
        """From here on, the system and what is known of its parameters are those of the chosen design."""
        if not (question := self.study._question):
            return None
        from bayesrel.decisions.analysis import decide
        from bayesrel.study.steps import decision

        beliefs, study = decision.posterior_of(self.inferred, self.numbers), self.study
        with located("decision"):
            figures, notes, setting = decide(
                question, beliefs, seed=self.table.seed, targets=study._targets, progress=self.progress
            )
            self.inferred, self.inputs = decision.applied(setting, self.inferred, self.inputs, study._measures)
        self.system, self.notes = (
            setting.system,
            self.notes + notes + decision.on_measures(figures, setting, self.sample.draws),
        )
        self.numbers = {name: each for name, each in self.numbers.items() if name not in setting.changes}
        self.conflicting = [name for name in self.conflicting if name not in setting.changes]
        self.kept_fuzzy = decision.still_fuzzy(self.kept_fuzzy, self.inputs)
        for name in setting.changes:
            if name not in self.sample.draws:
                parameters[name] = self.parameter(name, self.inputs[name])
            parameters[name].estimates["decided"] = self.inferred.fixed[name]
        return dict(figures)

    def parameter(self, name: str, known: Input) -> Quantity:
        level = self.table.interval
        figures: dict[str, Any] = {"meaning": known.parameter.meaning, "unit": known.unit, "evidence": known.facts}
        if self.table.robust and known.facts and not known.pool:
            figures["dispersion"] = known.discount
        fuzzy = None
        if name in self.numbers:
            table = number_table(self.numbers[name], self.alpha)
            fuzzy, figures["fuzzy"] = fuzzy_figures.of_table(table, self.alpha, searched=False)
            figures["fuzzy"] |= fuzzy_figures.of_expert(known.expert)
        if name not in self.sample.draws:
            return Quantity(cast(Estimates, figures | {"value": known.value}))

        draws, mcmc = self.sample.draws[name], self.sample.is_mcmc and name not in self.sample.exact
        figures["prior"] = known.prior_figures
        figures["bayes"], withheld = summary.summarise_parameter(draws, self.inferred.marginals[name], level, mcmc=mcmc)
        scale = known.member.whole_range if known.member else SHARE if known.unit == "probability" else POSITIVE
        scale = known.derived.scale if known.derived else scale
        estimate = self.inferred.fits[name].estimates[name]
        figures["asymptotic"] = asymptotic.intervals(estimate, level, scale)
        counted = known.unknown.evidence if known.unknown and known.discount == 1 else None
        figures["exact"] = asymptotic.exact_limits(counted, level) if counted and counted.size else None
        self.notes += diagnostics.on_moments(name, withheld)
        if found := conflicts.with_data(name, known, estimate, self.inferred.marginals[name]):
            self.notes += found
            self.conflicting.append(name)
        quantity = Quantity(cast(Estimates, figures), draws, fuzzy)
        figures["comparison"] = comparison.compare(quantity, independent=comparison.is_independent(known))
        figures["comparison"]["expert_conflict"] = bool(found)
        return quantity

    def measure(self, key: str) -> Quantity:
        self.progress(f"Computing {key}")
        quantity, withheld = self.analyse(key)
        figures, complement = quantity.estimates, self.system.complement_key(key)
        highest = max(figures["bayes"]["eti"][1], figures["bayes"]["hdi"][1], figures["fuzzy"]["support"][1])
        if complement and highest > NEARLY_ONE:
            shortfall, shortfall_withheld = self.analyse(complement)
            quantity = quantity.with_complement(complement, shortfall)
            withheld = shortfall_withheld if figures["bayes"]["median"] > NEARLY_ONE else withheld
        needed = [name for name in self.system.required_parameters(key) if name in self.inferred.draws]
        self.notes += diagnostics.on_measure(
            key,
            quantity.estimates,
            withheld,
            lacking=[name for name in needed if self.inferred.fits[name].estimates[name].se is None],
            cut_off=any(self.inputs[name].expert is None for name in needed),
        )
        own = complement if complement and quantity.complement else key
        quantity.estimates["comparison"] = self.compare(key, own, quantity)
        sensitivity = drivers.of_measure(self.inferred, key, quantity)
        quantity.estimates["sensitivity"], quantity.estimates["variance_scale"] = sensitivity
        self.progress(f"Computing {key}: lower and upper probabilities")
        found = hybrid.analyse(self.inferred, self.inputs, own, self.kept_fuzzy)
        self.hybrids[key] = found.measure
        quantity.estimates["hybrid"] = found.figures
        if quantity.complement and found.figures:
            quantity.estimates["hybrid"] = hybrid.mirrored(found.figures)
        if quantity.complement:
            quantity.complement.estimates["hybrid"] = quantity.estimates["complement"]["hybrid"] = found.figures
        self.notes += found.notes
        return quantity

    def compare(self, key: str, own: str, quantity: Quantity) -> Comparison:
        """`own` is the key itself, or for a measure too near 1 its complement's, by which it is compared."""
        needed, source = list(self.system.required_parameters(key)), quantity.complement or quantity
        figures = comparison.compare(source, independent=any(comparison.is_independent(self.inputs[n]) for n in needed))
        conflicting = [name for name in needed if name in self.conflicting]
        notes = [] if conflicting else comparison.on_joint_conflict(own, source, self.inputs, needed)
        self.notes += notes
        return {
            **figures,
            "expert_conflict": bool(conflicting or notes),
            "conflicting": conflicting,
            "drivers": comparison.drivers(self.inferred, self.inputs, own, mirrored=own != key),
        }

    def analyse(self, key: str) -> tuple[Quantity, dict[str, tails.Verdict]]:
        with accuracy.collecting() as rough_draws:
            quantity, withheld = self.inferred.measure(key, self.progress)
        self.progress(f"Finding the fuzzy cuts of {key}")
        numbers = {name: number for name, number in self.numbers.items() if name in self.system.parameters}
        try:
            with accuracy.collecting() as rough_cuts:
                table = cut_table(self.system, key, self.alpha, {**self.inferred.fixed, **numbers})
        except InputError:
            needed = self.system.required_parameters(key)
            has_limits = self.system.requirements or self.system.simulator or {*needed} & {*self.posterior.joint_names}
            if any(self.inputs[name].expert for name in needed) or not has_limits:
                raise
            assert quantity.draws is not None
            table = number_table(
                PosteriorNumber(
                    from_draws(quantity.draws, Transform(*self.system.measures[split_measure_key(key)[0]].bounds))
                ),
                self.alpha,
            )
            message = (
                f"the parameters' cuts hold values that the model cannot take together, "
                f"so the cuts of {key} are its own posterior's."
            )
            self.notes.append(info("fuzzy_from_posterior", message))
            rough_cuts = []
        self.notes += on_rough_values(key, rough_draws, math.prod(self.sample.shape), rough_cuts)
        fuzzy, figures = fuzzy_figures.of_table(table, self.alpha, searched=bool(table.at))
        return Quantity({**quantity.estimates, "fuzzy": figures}, quantity.draws, fuzzy), withheld
