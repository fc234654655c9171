"""A study's decision, and how the chosen design is carried into its measures."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bayesrel.checks.power_scaling import Reweighting
from bayesrel.decisions import analysis, diagnostics
from bayesrel.decisions.problem import DecisionProblem
from bayesrel.decisions.space import Alternative
from bayesrel.diagnostics import Diagnostic, info
from bayesrel.inference.scenario import Scenario
from bayesrel.results.record import DecisionContent
from bayesrel.study.build.specification import Specification, kept_fuzzy
from bayesrel.study.plan import Plan
from bayesrel.study.steps.case import Case
from relmodels import InputError
from relmodels.catalogue import restructuring
from relmodels.errors import listing, located


class Decided(NamedTuple):
    """`case` is that of the chosen design, which has set the parameters in `changes`."""

    record: DecisionContent
    case: Case
    changes: Mapping[str, float]
    notes: list[Diagnostic]


def decide(
    problem: DecisionProblem,
    case: Case,
    plan: Plan,
    other_priors: Sequence[Reweighting],
    progress: Callable[[str], None],
) -> Decided:
    posterior = case.posterior.only(plan.parameters)
    with located("decision"):
        record, notes, design = analysis.decide(
            problem, posterior, seed=plan.table.seed, targets=plan.targets, other_priors=other_priors, progress=progress
        )
        changes = {name: change.plus for name, change in design.changes.items()}
        chosen = _under(design, changes, case, plan.measures)
    return Decided(dict(record), chosen, changes, [*notes, *_on_measures(record["describes"], design, posterior.draws)])


def _under(design: Alternative, changes: Mapping[str, float], case: Case, measures: Sequence[str]) -> Case:
    system, posterior = design.system, case.posterior.at(Scenario(changes=changes))
    posterior = replace(posterior, fixed={n: each for n, each in posterior.fixed.items() if n in system.parameters})
    known = posterior.fixed.keys() | posterior.draws.keys()
    for key in measures:
        if missing := [name for name in system.required_parameters(key) if name not in known]:
            raise InputError(f"nothing is known of {listing(missing)}, needed for {key} under the chosen design.")
    specifications = dict(case.specifications)
    for name, value in changes.items():
        specifications[name] = Specification(system.parameters[name], restructuring.unit_of(system, name), value=value)
    return Case(system, posterior, specifications, case.alpha, _still_fuzzy(case.hybrid, specifications))


def _still_fuzzy(choice: bool | list[str] | None, known: Mapping[str, Specification]) -> bool | list[str] | None:
    """The study's `hybrid`, without the parameters that the design has fixed."""
    if isinstance(choice, list):
        return [name for name in choice if known[name].expert] or False
    return choice and bool(kept_fuzzy(None, known))


def _on_measures(describes: str, design: Alternative, uncertain: Collection[str]) -> list[Diagnostic]:
    """Which design the measures and targets describe, where it is not the one that the study states."""
    if describes == "current":
        return []
    which = "best choice" if describes == "best" else "closest design"
    message = f"the measures and targets are those of the {which}: {diagnostics.format_design(design.design)}."
    if replaced := [name for name in design.changes if name in uncertain]:
        message += (
            f" That takes {listing(replaced)} as exact, though today's is uncertain. "
            "To keep the uncertainty, compare alternatives that change it by `times`."
        )
    return [info("measures_of_decision", message)]
