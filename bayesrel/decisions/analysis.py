"""Making a decision: the best design within its bounds, the named alternatives, and the current design beside them."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np

from bayesrel.checks import power_scaling
from bayesrel.decisions import diagnostics, value_of_information
from bayesrel.decisions.alternatives import Alternatives, at_estimates
from bayesrel.decisions.losses import FEASIBILITY_TOLERANCE, Formulation
from bayesrel.decisions.optimisation import Optimisation
from bayesrel.decisions.optimizers.search import Search
from bayesrel.decisions.outcomes import Outcome, ranked
from bayesrel.decisions.parameter_values import MissingParameterError
from bayesrel.decisions.problem import DecisionProblem
from bayesrel.decisions.records import AlternativeRecord, DecisionRecord, LimitRecord, ProblemRecord, SelectionRecord
from bayesrel.decisions.space import Alternative
from bayesrel.decisions.tables import Target
from bayesrel.diagnostics import Diagnostic, info
from bayesrel.inference.posterior import Posterior
from relmodels import InputError, accuracy
from relmodels.errors import located, toml_key

STATUS_QUO = "as it is"


class Solution(NamedTuple):
    """The `alternative` is the best within the bounds; or where there is none, the current one, or else the closest."""

    record: DecisionRecord
    notes: list[Diagnostic]
    alternative: Alternative


def decide(
    problem: DecisionProblem,
    posterior: Posterior,
    *,
    seed: int,
    targets: Sequence[Target],
    progress: Callable[[str], None],
    other_priors: Sequence[power_scaling.Reweighting] = (),
) -> Solution:
    """`targets` are evaluated under the current design too, and the choice under the `other_priors`."""
    with accuracy.collecting():  # only the accuracy at the designs that are reported matters, which is checked below
        table, system = problem.table, problem.family.system
        formulation = Formulation.of(system, table, near_one=table.sense == "max" and not _is_small(problem, posterior))
        optimisation = None
        if table.over:
            optimisation = Optimisation(problem, posterior, formulation, Search(table, seed, progress))
        alternatives = optimisation.alternatives if optimisation else Alternatives(table, posterior, formulation)
        current, notes = _current(problem, alternatives)
        named = _named(problem, alternatives, current)
        ranking = alternatives.compare(named, current) if named else []
        chosen, selection = optimisation.result() if optimisation else _best_named(alternatives, named, ranking[0])
        record = cast(DecisionRecord, {**_problem_record(problem), **selection})
        if named:
            record["alternatives"] = ranking
        if current:
            defaults = {name: each.default for name, each in system.parameters.items()}
            record["current"] = {
                **alternatives.record(current),
                "design": problem.current_design({**defaults, **posterior.fixed, **posterior.estimates}),
                "gain": alternatives.gain(chosen, current),
                "targets": [current.probability(each) for each in targets],
            }
        notes += diagnostics.on_medians(sorted(alternatives.medians))
        if optimisation:
            notes += optimisation.notes
        outcome = alternatives.record(chosen)
        if record["best"] is None:
            among = "no design within the bounds" if table.over else "no alternative"
            record["closest"] = outcome
            notes.append(diagnostics.on_infeasible(outcome, table.constraints, table.criterion, among))
        else:
            notes += diagnostics.on_risks(outcome, table.constraints, table.criterion)
            notes += diagnostics.on_chance_constraints(outcome, table.constraints, posterior.size)
            if table.criterion == "expected" and not alternatives.medians:
                rivals = {STATUS_QUO: current} | named if current else named
                notes += _on_priors(chosen, rivals, other_priors)
    notes += diagnostics.on_accuracy({**named, "": chosen} if chosen not in named.values() else named)
    if table.over and record["best"] is not None:
        record["describes"] = "best"
    elif current:
        record["describes"], chosen = "current", current
    else:
        record["describes"] = "closest"
    return Solution(record, notes, chosen.alternative)


def _on_priors(
    chosen: Outcome, rivals: Mapping[str, Outcome], other_priors: Sequence[power_scaling.Reweighting]
) -> list[Diagnostic]:
    """Only a rival that meets the constraints could take its place."""
    feasible = {name: each for name, each in rivals.items() if (each.scores(())[1:] <= FEASIBILITY_TOLERANCE).all()}
    losses = {name: each.losses[0] for name, each in feasible.items() if not each.without_mean}
    return power_scaling.on_choice(chosen.losses[0], losses, other_priors)


def _is_small(problem: DecisionProblem, posterior: Posterior) -> bool:
    """Whether the objective is a probability that is low under every alternative. A search finds that out itself."""
    table, point = problem.table, at_estimates(posterior).scenarios
    if table.over or not problem.family.system.complement_key(table.objective):
        return False
    with contextlib.suppress(InputError):  # comparing them will say which has no value
        return all(each.evaluate(posterior, table.objective, point)[0] < 0.01 for each in problem.alternatives.values())
    return False


def _problem_record(problem: DecisionProblem) -> ProblemRecord:
    table = problem.table
    return {
        "objective": table.objective,
        "sense": table.sense,
        "over": {key: [*bounds] for key, bounds in table.over.items()},
        "constraints": [cast("LimitRecord", each.model_dump(exclude_none=True)) for each in table.constraints],
        "criterion": table.criterion,
        "cut": table.cut,
        "units": problem.units,
    }


def _current(problem: DecisionProblem, alternatives: Alternatives) -> tuple[Outcome | None, list[Diagnostic]]:
    if problem.unstated:
        return None, []
    try:
        return alternatives.outcome(Alternative(problem.family.system, {}, {})), []
    except InputError as error:
        if not problem.table.over or isinstance(error, MissingParameterError):
            raise
        return None, [info("no_current_design", f"the stated design is not compared with the best: {error}")]


def _named(problem: DecisionProblem, alternatives: Alternatives, current: Outcome | None) -> dict[str, Outcome]:
    """The status quo is always one of them."""
    named = dict(problem.alternatives)
    if named and current and all(each.design for each in named.values()):
        if STATUS_QUO in named:
            raise InputError(f'alternatives: "{STATUS_QUO}" is the name of changing nothing. Give this one another.')
        named = {STATUS_QUO: current.alternative} | named
    outcomes = {}
    for name, alternative in named.items():
        with located(f"alternatives.{toml_key(name)}"):
            outcomes[name] = alternatives.examine(alternative)
    return outcomes


def _best_named(
    alternatives: Alternatives, named: Mapping[str, Outcome], top: AlternativeRecord
) -> tuple[Outcome, SelectionRecord]:
    record: SelectionRecord = {
        "best": top["design"] if top["admissible"] else None,
        "value": top["value"] if top["admissible"] else None,
        "method": "alternatives",
        "exhaustive": True,
    }
    formulation, posterior, outcomes = alternatives.formulation, alternatives.posterior, list(named.values())
    evaluated = ranked([each.scores(alternatives.medians) for each in outcomes])
    needs = [each.alternative.system.required_parameters(key) for each in outcomes for key in formulation.keys]
    uncertain = [name for name in posterior.draws if any(name in each for each in needs)]
    if (
        uncertain
        and posterior.size >= value_of_information.MIN_DRAWS
        and not alternatives.medians
        and not evaluated.best().violation[0]
    ):
        losses = list(np.stack([outcomes[row].losses for row in evaluated.order()], axis=1))
        record["information"] = value_of_information.estimate(formulation, losses, posterior.subsample(), uncertain)
    return named[top["name"]], record
