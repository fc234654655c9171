"""What a decision says beside its numbers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bayesrel.decide.outcomes import Outcome
from bayesrel.decide.searching.judge import Tried
from bayesrel.decide.searching.search import MOST_ENUMERATED, Found
from bayesrel.decide.space import Space, Variable
from bayesrel.decide.tables import Constraint
from bayesrel.diagnostics import Diagnostic, info, warning
from relmodels.errors import quote

_SAFE, _FEWEST_BEYOND = 0.8, 25
_FLAT = 1.25  # the ratio of the ends of a near-best range


def written(design: Mapping[str, Any]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(text, value))}]"
        if isinstance(value, dict):
            return " ".join(["itself", *(f"{key} {each:g}" for key, each in value.items())])
        return f"{value:.5g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} = {text(value)}" for name, value in design.items())


def on_bounds(space: Space, best: Tried, used: Sequence[Variable]) -> tuple[dict[str, str], list[Diagnostic]]:
    """The side of each variable that is at a bound. That warns only where the model would allow going further."""
    sides, open_ended = {}, []
    values = [*best.whole, *best.points[0].tolist()]
    for place, (variable, value) in enumerate(zip([*space.discrete, *space.continuous], values, strict=True)):
        if variable in used and not variable.words and variable.low < variable.high and value in variable[2:4]:
            is_upper = value == variable.high
            sides[variable.name] = "upper" if is_upper else "lower"
            if variable in space.discrete:
                beyond = [each + (place == i) * (1 if is_upper else -1) for i, each in enumerate(best.whole)]
                can_go_on = not space.objection(tuple(beyond))
            else:
                can_go_on = value != space.family.system.parameters[variable.name].bounds[is_upper]
            open_ended += [f"{variable.name} is at its {sides[variable.name]} bound, {value:.6g}"] * can_go_on
    if open_ended:
        message = f"the best {', and '.join(open_ended)}. A better choice may lie beyond: widen `over` if you can."
        return sides, [warning("optimum_on_bound", message)]
    message = f"the best choice has {', '.join(sides)} at the end of what the model allows."
    return sides, [info("optimum_on_bound", message)] * bool(sides)


def on_flatness(space: Space, near_best: Mapping[str, list[Any]], tolerance: float, of: str) -> list[Diagnostic]:
    def is_flat(variable: Variable) -> bool:
        ends = near_best.get(variable.name)
        if not ends or ends[0] == ends[-1]:
            return False
        wide = variable in space.discrete or ends[1] - ends[0] > (variable.high - variable.low) / 5
        return wide or 0 < _FLAT * ends[0] < ends[1]

    def span(variable: Variable) -> str:
        ends = near_best[variable.name]
        return " or ".join(map(str, ends)) if variable.words else f"from {ends[0]:.4g} to {ends[1]:.4g}"

    ranges = [f"{each.name} {span(each)}" for each in (*space.discrete, *space.continuous) if is_flat(each)]
    message = (
        f"the optimum is flat: {of} stays within {100 * tolerance:.3g}% of its best for {'; or for '.join(ranges)}."
    )
    return [info("flat_optimum", message)] * bool(ranges)


def on_search(found: Found, refusals: int, cause: str) -> Iterator[Diagnostic]:
    if found.method == "local_search":
        message = (
            f"there are more than {MOST_ENUMERATED:,} structures, so only {found.tried.size:,} were tried, by a local "
            "search. A better one may exist: narrow `over` to have them all tried."
        )
        yield warning("search_not_exhaustive", message)
    elif not found.is_exhaustive:
        how = "sums up each subsystem by itself" if found.method == "dynamic_programming" else "is random"
        yield info("search_not_exhaustive", f"the search {how}, so it does not prove that no design is better.")
    if refusals:
        message = (
            f"the model has no value for some designs within the bounds, so the best is the best of the rest. "
            f"The first was: {cause}"
        )
        yield warning("designs_left_out", message)


def on_infeasible(
    closest: Mapping[str, Any], constraints: Sequence[Constraint], criterion: str, among: str
) -> Diagnostic:
    missed = []
    for constraint, figures in zip(constraints, closest["constraints"], strict=True):
        if not figures["met"] and constraint.probability:
            missed.append(
                f"{constraint.measure} keeps to its limits with a probability of {figures['probability']:.1%}"
            )
        elif not figures["met"]:
            missed.append(f"{constraint.measure} is {figures['mean'] or figures['median']:.8g}")
    judged = f' under criterion = "{criterion}"' * (criterion != "expected")
    where = f", where {' and '.join(missed)}" * bool(missed)
    design = written(closest["design"]) or "to change nothing"
    what = "the constraint" if len(constraints) == 1 else "all the constraints"
    message = f"{among} meets {what}{judged}. The closest is {design}{where}."
    return warning("nothing_feasible", message)


def on_risks(chosen: Mapping[str, Any], constraints: Sequence[Constraint], criterion: str) -> Iterator[Diagnostic]:
    """A constraint can hold on average, or by another criterion, and still be quite likely to fail."""
    for constraint, figures in zip(constraints, chosen["constraints"], strict=True):
        if figures["probability"] < (constraint.probability or _SAFE) - 1e-9:
            advice = "To choose with a margin, give the constraint a `probability`, such as 0.9."
            if constraint.probability:
                advice = f'The criterion "{criterion}" does not hold it to {constraint.probability:.1%}.'
            message = (
                f"under the best choice, {constraint.measure} keeps to its limits with a probability of only "
                f"{figures['probability']:.1%}. {advice}"
            )
            yield warning("constraint_at_risk", message)


def on_chances(chosen: Mapping[str, Any], constraints: Sequence[Constraint], draws: int) -> Iterator[Diagnostic]:
    """A small risk is known only as well as the few draws that run it."""
    for constraint, figures in zip(constraints, chosen["constraints"], strict=True):
        risk = 1 - (constraint.probability or 0)
        if constraint.probability and figures["eti"][0] != figures["eti"][1] and draws * risk < _FEWEST_BEYOND - 1e-6:
            message = (
                f"{draws:,} draws are too few to show a risk of {100 * risk:.3g}% for {constraint.measure}, so the "
                f"true one may be well above that. It takes `draws` = {round(_FEWEST_BEYOND / risk):,} or more."
            )
            yield warning("chance_unresolved", message)


def on_accuracy(outcomes: Mapping[str, Outcome]) -> Iterator[Diagnostic]:
    """The best design has no name."""
    for name, outcome in outcomes.items():
        for cause in dict.fromkeys(each.cause for each in outcome.rough):
            where = f"the alternative {quote(name)}" if name else written(outcome.setting.design)
            yield warning("approximation_rough", f"the figures for {where} may miss their stated accuracy: {cause}")


def on_medians(keys: Sequence[str]) -> list[Diagnostic]:
    message = (
        f"the posterior mean of {', '.join(keys)} is infinite or would rest on a few extreme draws, so the decision "
        "takes the median in its place. More data, or a proper prior, would give it a mean."
    )
    return [warning("decided_by_median", message)] * bool(keys)
