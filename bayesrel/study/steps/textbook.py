"""The textbook posterior, which has no widening, beside the widened one."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import cast

from bayesrel.inference import summary
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.scenario import Scenario
from bayesrel.results.estimates import PosteriorSummary, Textbook, WideningReason
from bayesrel.results.record import Quantity
from bayesrel.study.forecasting.draws import spread_places
from bayesrel.study.steps.approximations import within_requirements
from bayesrel.study.steps.case import Case
from bayesrel.study.steps.posterior_measure import posterior_measure
from bayesrel.study.study import Study

_SECONDS, _FEWEST_DRAWS = 2.0, 400  # for the measures, which need not be as sharp here


class Unwidened:
    """The study with ``robust = false``, in the design of `case`. It is fitted only when it is needed."""

    def __init__(self, study: Study, case: Case, changes: Mapping[str, float]) -> None:
        self._study, self._case, self._changes = study, case, changes
        self.widened = {name for each in study.model.datasets if each.dispersion > 1 for name in each.names}
        for block in study.model.blocks:
            if self.widened.intersection(block.reported):
                self.widened.update(block.reported)

    @cached_property
    def study(self) -> Study:
        plan = self._study.plan
        return Study.of(replace(plan, table=plan.table.model_copy(update={"robust": False})), self._study.readings)

    @cached_property
    def posterior(self) -> Posterior:
        plan, system, used = self._study.plan, self._case.system, self._case.posterior.sampling
        cost = sum(system.cost(key) for key in plan.measures)
        draws = min(used.size, max(int(_SECONDS / max(cost, 1e-9)), _FEWEST_DRAWS))
        found = fit([self.study.model], FitOptions(plan.table.sampler, draws, used.seed, plan.table.interval))[0]
        found = _with_supplied(found.at(Scenario(changes=self._changes)), self._case.posterior)
        return within_requirements(found, system, plan.measures, [])[0]

    def add_to(self, parameters: Mapping[str, Quantity], measures: Mapping[str, Quantity]) -> None:
        """Give each quantity that was widened its textbook estimates, and each parameter the reasons."""
        for name in (name for name in parameters if name in self.widened and name in self._case.posterior.draws):
            draws, marginal = self.posterior.draws[name], self.posterior.marginals[name]
            bayes = summary.summarise_parameter(draws, marginal, self.posterior.level, mcmc=False)[0]
            parameters[name].estimates["textbook"] = _textbook(cast(PosteriorSummary, bayes))
            if reasons := self._reasons(name):
                parameters[name].estimates["widening"] = reasons
        for key, quantity in measures.items():
            if self.widened.intersection(self._case.system.required_parameters(key)) - self._changes.keys():
                quantity.estimates["textbook"] = self._of_measure(key)
                if quantity.complement:
                    other = quantity.estimates["complement"]
                    other["textbook"] = quantity.complement.estimates["textbook"] = self._of_measure(other["name"])

    def _of_measure(self, key: str) -> Textbook:
        return _textbook(posterior_measure(self._case.system, self.posterior, key)[0].estimates["bayes"])

    def _reasons(self, name: str) -> list[WideningReason]:
        found: list[WideningReason] = [
            {"cause": each.cause, "factor": each.factor, "p_value": each.p_value}
            for dataset in self._study.model.datasets
            if name in dataset.names
            for each in dataset.widening.reasons
        ]
        return sorted(found, key=lambda each: -each["factor"])


def _with_supplied(fitted: Posterior, used: Posterior) -> Posterior:
    """Draws that the user supplied are in no model, and stay as they are."""
    names = [name for name in used.draws if name not in fitted.draws and name not in fitted.fixed]
    places = spread_places(used, fitted.sampling.size).reshape(fitted.sampling.shape)
    return replace(
        fitted,
        draws={**fitted.draws, **{name: used.draws[name].ravel()[places] for name in names}},
        marginals={**fitted.marginals, **{name: used.marginals[name] for name in names}},
        fits={**fitted.fits, **{name: used.fits[name] for name in names}},
    )


def _textbook(bayes: PosteriorSummary) -> Textbook:
    return {"median": bayes["median"], "eti": bayes["eti"], "hdi": bayes["hdi"]}
