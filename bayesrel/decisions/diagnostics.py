"""The diagnostics of a decision."""

from collections.abc import Iterator, Mapping, Sequence
from typing import cast

from bayesrel.decisions.optimizers.evaluator import Evaluations
from bayesrel.decisions.optimizers.search import MAX_ENUMERATED, SearchResult
from bayesrel.decisions.outcomes import Outcome
from bayesrel.decisions.records import Choice, Design, OutcomeRecord
from bayesrel.decisions.space import DesignSpace, Variable
from bayesrel.decisions.tables import Constraint
from bayesrel.diagnostics import Diagnostic, info, warning
from relmodels.errors import quote

_SAFE, _MIN_TAIL_DRAWS = 0.8, 25
_FLAT = 1.25  # the ratio of the ends of a near-best range


def format_design(design: Design) -> str:
    def text(value: object) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(text, value))}]"
        if isinstance(value, dict):
            return " ".join(["itself", *(f"{key} {each:g}" for key, each in value.items())])
        return f"{value:.5g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} = {text(value)}" for name, value in design.items())


def on_bounds(
    space: DesignSpace, best: Evaluations, used: Sequence[Variable]
) -> tuple[dict[str, str], list[Diagnostic]]:
    """The side of each variable that is at a bound. That warns only where the model would allow going further."""
    sides, open_ended = {}, []
    values = [*best.structure, *best.points[0].tolist()]
    for index, (variable, value) in enumerate(zip([*space.discrete, *space.continuous], values, strict=True)):
        if (
            variable in used
            and not variable.categories
            and variable.low < variable.high
            and value in (variable.low, variable.high)
        ):
            is_upper = value == variable.high
            sides[variable.name] = "upper" if is_upper else "lower"
            if variable in space.discrete:
                beyond = [each + (index == i) * (1 if is_upper else -1) for i, each in enumerate(best.structure)]
                can_extend = not space.rejection(tuple(beyond))
            else:
                can_extend = value != space.family.system.parameters[variable.name].bounds[is_upper]
            if can_extend:
                open_ended.append(f"{variable.name} is at its {sides[variable.name]} bound, {value:.6g}")
    if open_ended:
        message = f"the best {', and '.join(open_ended)}. A better choice may lie beyond: widen `over` if you can."
        return sides, [warning("optimum_on_bound", message)]
    if not sides:
        return sides, []
    message = f"the best choice has {', '.join(sides)} at the end of what the model allows."
    return sides, [info("optimum_on_bound", message)]


def on_flatness(
    space: DesignSpace, near_best: Mapping[str, Sequence[Choice]], tolerance: float, of: str
) -> list[Diagnostic]:
    def is_flat(variable: Variable) -> bool:
        ends = near_best.get(variable.name)
        if not ends or ends[0] == ends[-1]:
            return False
        low, high = cast("Sequence[float]", ends)
        wide = variable in space.discrete or high - low > (variable.high - variable.low) / 5
        return wide or 0 < _FLAT * low < high

    def span(variable: Variable) -> str:
        ends = near_best[variable.name]
        return " or ".join(map(str, ends)) if variable.categories else f"from {ends[0]:.4g} to {ends[1]:.4g}"

    ranges = [f"{each.name} {span(each)}" for each in (*space.discrete, *space.continuous) if is_flat(each)]
    if not ranges:
        return []
    message = (
        f"the optimum is flat: {of} stays within {100 * tolerance:.3g}% of its best for {'; or for '.join(ranges)}."
    )
    return [info("flat_optimum", message)]


def on_search(result: SearchResult, rejections: int, cause: str) -> Iterator[Diagnostic]:
    if result.method == "local_search":
        message = (
            f"there are more than {MAX_ENUMERATED:,} structures, so a local search evaluated only "
            f"{result.evaluated.size:,}. A better one may exist: narrow `over` to have them all evaluated."
        )
        yield warning("search_not_exhaustive", message)
    elif not result.is_exhaustive:
        how = "scores each subsystem separately" if result.method == "dynamic_programming" else "is stochastic"
        yield info("search_not_exhaustive", f"the search {how}, so it does not prove that no design is better.")
    if rejections:
        message = (
            f"the model has no value for some designs within the bounds, so the best is the best of the rest. "
            f"The first was: {cause}"
        )
        yield warning("designs_left_out", message)


def on_infeasible(closest: OutcomeRecord, constraints: Sequence[Constraint], criterion: str, among: str) -> Diagnostic:
    violated = []
    for constraint, record in zip(constraints, closest["constraints"], strict=True):
        if not record["met"] and constraint.probability:
            violated.append(f"{constraint.measure} meets its limits with a probability of {record['probability']:.1%}")
        elif not record["met"]:
            violated.append(f"{constraint.measure} is {record['mean'] or record['median']:.8g}")
    under = f' under criterion = "{criterion}"' if criterion != "expected" else ""
    where = f", where {' and '.join(violated)}" if violated else ""
    design = format_design(closest["design"]) or "to change nothing"
    what = "the constraint" if len(constraints) == 1 else "all the constraints"
    message = f"{among} meets {what}{under}. The closest is {design}{where}."
    return warning("nothing_feasible", message)


def on_risks(chosen: OutcomeRecord, constraints: Sequence[Constraint], criterion: str) -> Iterator[Diagnostic]:
    """A constraint can hold on average, or by another criterion, and still be quite likely to fail."""
    for constraint, record in zip(constraints, chosen["constraints"], strict=True):
        if record["probability"] < (constraint.probability or _SAFE) - 1e-9:
            advice = "To choose with a margin, give the constraint a `probability`, such as 0.9."
            if constraint.probability:
                advice = f'The criterion "{criterion}" does not hold it to {constraint.probability:.1%}.'
            message = (
                f"under the best choice, {constraint.measure} meets its limits with a probability of only "
                f"{record['probability']:.1%}. {advice}"
            )
            yield warning("constraint_at_risk", message)


def on_chance_constraints(chosen: OutcomeRecord, constraints: Sequence[Constraint], draws: int) -> Iterator[Diagnostic]:
    """A small probability of violation is estimated from the few draws that violate the limit."""
    for constraint, record in zip(constraints, chosen["constraints"], strict=True):
        risk = 1 - (constraint.probability or 0)
        if constraint.probability and record["eti"][0] != record["eti"][1] and draws * risk < _MIN_TAIL_DRAWS - 1e-6:
            message = (
                f"{draws:,} draws are too few to resolve a risk of {100 * risk:.3g}% for {constraint.measure}, so the "
                f"true one may be well above that. It takes `draws` = {round(_MIN_TAIL_DRAWS / risk):,} or more."
            )
            yield warning("chance_unresolved", message)


def on_accuracy(outcomes: Mapping[str, Outcome]) -> Iterator[Diagnostic]:
    """The best design has no name."""
    for name, outcome in outcomes.items():
        for cause in dict.fromkeys(each.cause for each in outcome.inaccuracies):
            where = f"the alternative {quote(name)}" if name else format_design(outcome.alternative.design)
            yield warning("approximation_rough", f"the estimates for {where} may miss their stated accuracy: {cause}")


def on_medians(keys: Sequence[str]) -> list[Diagnostic]:
    if not keys:
        return []
    message = (
        f"the posterior mean of {', '.join(keys)} is infinite or would rest on a few extreme draws, so the decision "
        "takes the median in its place. More data, or a proper prior, would give it a mean."
    )
    return [warning("decided_by_median", message)]
