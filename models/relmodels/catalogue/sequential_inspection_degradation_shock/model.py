"""One unit that degrades, wears out or is killed by a shock, with inspections at shrinking gaps (Pant 2022)."""

from collections.abc import Sequence
from functools import cache, partial

import pytensor.tensor as pt
from pydantic import Field

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue import inspection_simulations
from relmodels.catalogue.entry import Entry, Outline, cost, rate
from relmodels.catalogue.inspection_parts import RATIO, RATIO_ABOVE_ZERO, Refined, Variant, exponential, interval
from relmodels.catalogue.sequential_inspection_degradation_shock.formulas import Published, Standard
from relmodels.core.inputs import Input
from relmodels.core.inspections import FAILED, AgeIntervals, Finding, Findings
from relmodels.core.system import System
from relmodels.measures import MeasureOptions
from relmodels.parameters import Requirement
from relmodels.renewal import first_failure
from relmodels.renewal.model import Cycle, RenewalBuilder
from relmodels.schema import Whole

INPUTS = (
    rate("degradation_rate", 0.1, "going from normal to degraded"),
    rate("degraded_wear_failure_rate", 0.2, "failures of a degraded unit by wear"),
    rate("shock_rate", 0.2, "failures of a normal unit by shock"),
    rate("degraded_shock_rate", 0.3, "failures of a degraded unit by shock"),
    interval(2, "first gap after a repair"),
    RATIO,
    exponential("degraded_repair_time", "renewal of a degraded unit", 1),
    exponential("failed_repair_time", "renewal of a failed unit", 1),
    cost("inspection_cost", 1, "per inspection"),
    cost("degraded_repair_time_cost", 4, "per unit of time renewing a degraded unit"),
    cost("failed_repair_time_cost", 4, "per unit of time renewing a failed unit"),
    cost("downtime_cost", 8, "per unit of time failed and not yet found"),
)
SHRINKS = Requirement(("interval_ratio",), lambda a: a < 1, 'the variant "published" needs interval_ratio below 1')


class Structure(Refined):
    max_reductions: Whole = Field(3, ge=0, le=200, description="times that the gap shrinks before it stays as it is")
    variant: Variant = Field(
        "standard", description='"published" is the source\'s formulas, whose gaps shrink for ever'
    )


def assemble(s: Structure, inputs: Sequence[Input]) -> System:
    is_standard = s.variant == "standard"
    requirements = [RATIO_ABOVE_ZERO] if is_standard else [RATIO_ABOVE_ZERO, SHRINKS]
    model = RenewalBuilder(inputs, partial(assemble, s), requirements)
    p = model.symbols
    true = Standard(p, s.max_reductions)
    unit = true if is_standard else Published(p, s.refinement)
    sums, points = cache(unit.sums), 40 + 10 * s.max_reductions if is_standard else 2_000 * s.refinement
    # The source's formulas leave the range of a probability, and give negative times.
    loose: MeasureOptions = {} if is_standard else {"bounds": (-float("inf"), float("inf"))}

    def cycle() -> Cycle:
        degraded, failed = sums().degraded * p.degraded_repair_time.mean, sums().failed * p.failed_repair_time.mean
        spent = p.inspection_cost * sums().inspections + p.downtime_cost * sums().hidden
        spent += p.degraded_repair_time_cost * degraded + p.failed_repair_time_cost * failed
        return Cycle(sums().up, sums().hidden + degraded + failed, sums().inspections, spent, closing=1.0)

    define = partial(model.define, points=points, **loose)
    model.define_steady_state(cycle, points=points, **loose)
    define(
        "mean_hidden_down_time",
        lambda _: sums().hidden,
        "mean time failed and not yet found in a cycle",
        "time",
        shorter_is_better=True,
    )
    define("found_degraded_prob", lambda _: sums().degraded, "share of cycles that end before a failure", "probability")
    define(
        "failure_frequency", lambda _: sums().failed / cycle().length, "steady-state complete failures per unit of time"
    )
    effort = 12 + 4 * s.max_reductions
    define("point_availability", lambda t: model.at_time(unit.course(), t, s.refinement, effort=effort))
    model.define_life(lambda t: unit.normal(t) + unit.degraded(t), unit.failed, points=20, **loose)
    for state in ("normal", "degraded", "failed"):
        meaning = f"probability of being {state} at time t, with no maintenance"
        define(
            f"point_{state}_prob",
            getattr(unit, state),
            meaning,
            "probability",
            takes_t=True,
            points=20,
            ignores_policy=True,
        )
    model.define("mttf", lambda _: (1 + p.degradation_rate / true.ending) / true.leaving, ignores_policy=True)
    failed_by = partial(
        first_failure.probability, cycle=true.first_failure_cycle, refinement=s.refinement, effort=effort
    )
    model.define_maintained(true.mean_life, failed_by, points=40 + 10 * s.max_reductions)

    def finding(label: str, probability: TensorLike, repair: str | None = None) -> Finding:
        def log_probability(seen: AgeIntervals) -> Tensor:
            return pt.log(probability(seen.age - seen.since))

        return Finding(label, log_probability, bool(repair), repair)

    results = [finding("normal", true.normal), finding("degraded", true.degraded, "degraded_repair_time")]
    causes = {FAILED: true.failed, "wear": true.worn_out, "shock": true.shocked}
    results += [finding(label, probability, "failed_repair_time") for label, probability in causes.items()]
    simulator = partial(inspection_simulations.degrading_unit, s.max_reductions) if is_standard else None
    inspections = {"system": Findings(results, renews=True)}
    return model.build(simulator, inspections, only_by_mean=("degraded_repair_time", "failed_repair_time"))


ENTRY = Entry(
    "sequential_inspection_degradation_shock",
    "One unit that degrades unseen and can be killed by shocks; inspections at shrinking gaps may catch it in time.",
    Structure,
    lambda s: assemble(s, INPUTS),
    source="Pant (2022)",
    outline=Outline(
        (
            ("normal", "degraded", "degradation_rate"),
            ("normal", "failed unseen", "shock_rate"),
            ("degraded", "failed unseen", "degraded_wear_failure_rate + degraded_shock_rate"),
            ("degraded", "minor repair", "inspection"),
            ("failed unseen", "major repair", "inspection"),
            ("minor repair", "normal", "degraded_repair_time"),
            ("major repair", "normal", "failed_repair_time"),
        ),
        ("failed unseen", "minor repair", "major repair"),
    ),
)
