"""Making a decision: the best design within its bounds, the named alternatives, and the present design beside them."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayesrel.decide import alternatives, information, remarks
from bayesrel.decide.beliefs import Beliefs, Setting, Unknown
from bayesrel.decide.courses import Courses, at_estimates
from bayesrel.decide.goal import Goal
from bayesrel.decide.optimisation import Optimisation
from bayesrel.decide.outcomes import Outcome, ranked
from bayesrel.decide.question import Question
from bayesrel.decide.searching.search import Search
from bayesrel.decide.tables import Target
from bayesrel.diagnostics import Diagnostic, info
from relmodels import InputError, accuracy, restructuring
from relmodels.errors import located, toml_key

AS_IT_IS = "as it is"


class Decided(NamedTuple):
    """The `setting` is the best within the bounds; or where there is none, the present one, or else the closest."""

    figures: dict[str, Any]
    notes: list[Diagnostic]
    setting: Setting


def decide(
    question: Question, beliefs: Beliefs, *, seed: int, targets: Sequence[Target], progress: Callable[[str], None]
) -> Decided:
    """`targets` are judged under the present design too."""
    with accuracy.collecting():  # only the accuracy at the designs that are reported matters, which is checked below
        table, system = question.table, question.family.system
        goal = Goal.of(system, table, near_one=table.sense == "max" and not _is_small(question, beliefs))
        optimisation = Optimisation(question, beliefs, goal, Search(table, seed, progress)) if table.over else None
        courses = optimisation.courses if optimisation else Courses(table, beliefs, goal)
        current, notes = _current(question, courses)
        named = _named(question, courses, current)
        ranking = alternatives.compare(courses, named, current) if named else []
        chosen, own = optimisation.result() if optimisation else _best_named(courses, named, ranking)
        figures: dict[str, Any] = _question(question) | own | ({"alternatives": ranking} if named else {})
        if current:
            defaults = {name: each.default for name, each in system.parameters.items()}
            figures["current"] = courses.figures(current) | {
                "design": question.present_design({**defaults, **beliefs.fixed, **beliefs.estimates}),
                "gain": courses.gain(chosen, current),
                "targets": [current.probability(each) for each in targets],
            }
        notes += remarks.on_medians(sorted(courses.medians)) + (optimisation.notes if optimisation else [])
        if figures["best"] is None:
            among = "no design within the bounds" if table.over else "no alternative"
            figures["closest"] = courses.figures(chosen)
            notes.append(remarks.on_infeasible(figures["closest"], table.constraints, table.criterion, among))
        else:
            notes += remarks.on_risks(courses.figures(chosen), table.constraints, table.criterion)
            notes += remarks.on_chances(courses.figures(chosen), table.constraints, beliefs.size)
    notes += remarks.on_accuracy({**named, "": chosen} if chosen not in named.values() else named)
    described = "best" if table.over and figures["best"] is not None else "current" if current else "closest"
    setting = current.setting if current and described == "current" else chosen.setting
    return Decided(figures | {"describes": described}, notes, setting)


def _is_small(question: Question, beliefs: Beliefs) -> bool:
    """Whether the objective is a probability that is low under every alternative. A search finds that out itself."""
    table, point = question.table, at_estimates(beliefs).scenarios
    if table.over or not question.family.system._complement_key(table.objective):
        return False
    with contextlib.suppress(InputError):  # comparing them will say which has no value
        return all(each.evaluate(beliefs, table.objective, point)[0] < 0.01 for each in question.alternatives.values())
    return False


def _question(question: Question) -> dict[str, Any]:
    table, family = question.table, question.family
    parameters = {name: family.parameters(name)[0] for name in table.named if not family.option(name)}
    return {
        "objective": table.objective,
        "sense": table.sense,
        "over": {key: [*bounds] for key, bounds in table.over.items()},
        "constraints": [each.model_dump(exclude_none=True) for each in table.constraints],
        "criterion": table.criterion,
        "cut": table.cut,
        "units": {name: restructuring.unit_of(family.system, first) for name, first in parameters.items()},
    }


def _current(question: Question, courses: Courses) -> tuple[Outcome | None, list[Diagnostic]]:
    if question.unstated:
        return None, []
    try:
        return courses.outcome(Setting(question.family.system, {}, {})), []
    except InputError as error:
        if not question.table.over or isinstance(error, Unknown):
            raise
        return None, [info("no_current_design", f"the stated design is not compared with the best: {error}")]


def _named(question: Question, courses: Courses, current: Outcome | None) -> dict[str, Outcome]:
    """To change nothing is always one of them."""
    settings = dict(question.alternatives)
    if settings and current and all(each.design for each in settings.values()):
        if AS_IT_IS in settings:
            raise InputError(f'alternatives: "{AS_IT_IS}" is the name of changing nothing. Give this one another.')
        settings = {AS_IT_IS: current.setting} | settings
    found = {}
    for name, setting in settings.items():
        with located(f"alternatives.{toml_key(name)}"):
            found[name] = courses.examined(setting)
    return found


def _best_named(
    courses: Courses, named: Mapping[str, Outcome], ranking: Sequence[Mapping[str, Any]]
) -> tuple[Outcome, dict[str, Any]]:
    top = ranking[0]
    figures = {key: top[own] if top["admissible"] else None for key, own in (("best", "design"), ("value", "value"))}
    figures |= {"method": "alternatives", "exhaustive": True}
    tried, outcomes = ranked([each.scores(courses.medians) for each in named.values()]), list(named.values())
    needs = [each.setting.system.required_parameters(key) for each in outcomes for key in courses.goal.keys]
    uncertain = [name for name in courses.beliefs.draws if any(name in each for each in needs)]
    if (
        uncertain
        and courses.beliefs.size >= information.FEWEST_DRAWS
        and not courses.medians
        and not tried.best().violation[0]
    ):
        badness = list(np.stack([outcomes[row].badness for row in tried.order()], axis=1))
        figures["information"] = information.value_of_knowing(courses.goal, badness, courses.beliefs.draws, uncertain)
    return named[top["name"]], figures
