"""A unit worn by equal shocks, which interventions cancel until it is too far gone (Chatterjee 2022, ch. 3 and 4)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Annotated, Self, Unpack

import numpy as np
import pytensor.tensor as pt
from pydantic import BeforeValidator, Field, model_validator

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.entry import Entry, Outline, cost
from relmodels.catalogue.inspection_parts import RATIO, RATIO_ABOVE_ZERO, Variant
from relmodels.catalogue.restoration import RESTORATION, with_replacement
from relmodels.catalogue.shock_count_healing import policies, simulation
from relmodels.catalogue.shock_count_healing.error_control import Method, Scale, with_error_control
from relmodels.catalogue.shock_count_healing.levels import MAX_LEVELS, Level, reachable, straight
from relmodels.catalogue.shock_count_healing.passage import Moments
from relmodels.core.inputs import Input
from relmodels.core.system import System
from relmodels.distributions import WITH_DENSITY, Slot
from relmodels.measures import Graph, Measure, MeasureOptions, Unit
from relmodels.parameters import Parameter
from relmodels.schema import Table, Whole, one_of

NAME = "shock_count_healing"
POLICIES = ("none", "impact_count", "stage2_delay", "inspection")

INPUTS = (
    Slot(
        "shock_interarrival",
        "time between shocks",
        "weibull",
        (("shape", 2.0), ("scale", 2 / math.sqrt(math.pi))),
        WITH_DENSITY,
    ),
    Slot("intervention_interarrival", "time between interventions", "erlang(2)", (("rate", 3.0),), WITH_DENSITY),
    cost("installation_cost", 100, "cost of each new unit"),
    cost("stage1_replacement_cost", 10, "extra cost of a planned replacement in stage 1"),
    cost("stage2_replacement_cost", 15, "extra cost of a planned replacement in stage 2"),
    cost("failure_cost", 200, "extra cost of a replacement after failure"),
    Parameter("stage2_delay", default=6.55, meaning='running time allowed in stage 2, with policy = "stage2_delay"'),
    Parameter(
        "first_inspection_interval",
        kind="positive",
        default=9.3,
        meaning='age at the first inspection, with policy = "inspection"',
    ),
    replace(RATIO, default=0.95),
    cost("inspection_cost", 5, "cost of each inspection"),
    RESTORATION,
)

Counts = Annotated[
    list[Annotated[Whole, Field(ge=1)]], BeforeValidator(lambda each: [each] if np.isscalar(each) else each)
]


class Structure(Table):
    interventions_per_heal: Counts = Field(
        [3], description="interventions that cancel a shock, in each part of stage 1"
    )
    stage_thresholds: Counts = Field([10], description="net shocks that end each part; the last ends stage 1")
    failure_threshold: Whole = Field(20, le=MAX_LEVELS, description="net shocks at failure")
    policy: Annotated[str, one_of("policy", *POLICIES)] = Field(
        "none", description='when to replace a working unit: "none", "impact_count", "stage2_delay" or "inspection"'
    )
    impact_limit: Whole = Field(
        53, ge=1, le=100_000, description="impact_count: replace at this many events of both kinds"
    )
    n_inspections: Whole = Field(4, ge=1, le=500, description="inspection: most inspections of one unit")
    variant: Variant = Field(
        "standard", description='"published" lets healing return to an earlier part, and bills a missed inspection'
    )
    refinement: Whole = Field(1, ge=1, le=4, description="multiplies the terms of every series")

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        heals, ends = self.interventions_per_heal, self.stage_thresholds
        if len(heals) != len(ends) or not ends:
            raise ValueError(
                f"interventions_per_heal ({heals}) and stage_thresholds ({ends}) need one entry each for every part."
            )
        if any(a > b for a, b in pairwise(heals)):
            raise ValueError(f"interventions_per_heal must not fall from part to part, as {heals} does.")
        if any(a >= b for a, b in pairwise([*ends, self.failure_threshold])):
            raise ValueError(
                f"stage_thresholds ({ends}) must rise, and stay below failure_threshold ({self.failure_threshold})."
            )
        return self

    def shock(self, level: Level) -> Level:
        """The credit is kept from part to part. The part after the last is stage 2."""
        part, net, credit = level
        part += part < len(self.stage_thresholds) and net + 1 == self.stage_thresholds[part]
        return Level(part, net + 1, credit if part < len(self.stage_thresholds) else 0)

    def intervention(self, level: Level) -> Level:
        part, net, credit = level
        if net == 0 or part == len(self.stage_thresholds):
            return level
        if credit + 1 < self.interventions_per_heal[part]:
            return Level(part, net, credit + 1)
        returns = self.variant == "published" and part > 0 and net - 1 < self.stage_thresholds[part - 1]
        return Level(part - returns, net - 1, 0)

    def stages(self) -> policies.Stages:
        worn, failed = self.stage_thresholds[-1], self.failure_threshold
        levels = partial(reachable, self.shock, self.intervention)
        whole = levels(end=failed, marked=lambda level: level.net == worn - 1)
        return policies.Stages(levels(end=worn), straight(failed - worn), whole)


def assemble(s: Structure, inputs: Sequence[Input] = INPUTS) -> System:
    rules = simulation.Rules(*(getattr(s, key) for key in simulation.Rules._fields))
    system = System(
        NAME, inputs, [RATIO_ABOVE_ZERO], rebuild=partial(assemble, s), simulator=partial(simulation.simulate, rules)
    )
    stages = s.stages()
    measures: list[Measure] = []
    p = system.symbols
    gap, remaining = p.shock_interarrival, stages.second.shocks

    def define(
        name: str,
        meaning: str,
        formula: Callable[[Method, Tensor], Tensor],
        unit: Unit = "other",
        scale: Scale = "relative",
        **options: Unpack[MeasureOptions],
    ) -> None:
        def build(t: TensorLike) -> Graph:
            return with_error_control(
                gap, p.intervention_interarrival, s.refinement, lambda method: formula(method, t), scale
            )

        bounds = (0.0, 1.0 if unit == "probability" else math.inf)
        options = {"bounds": bounds, **options}
        measures.append(Measure(name, meaning, build, unit, **options))

    def first(method: Method) -> Moments:
        return method.passage(stages.first).duration()

    def shocks(method: Method) -> Moments:
        return method.passage(stages.first).shocks_in_it()

    def time_scale(method: Method, _: TensorLike) -> Tensor:
        spread = (first(method).variance - gap.variance * shocks(method).mean) / shocks(method).variance
        return pt.switch(shocks(method).variance > 0, pt.sqrt(spread) / gap.mean, np.nan)

    def cycle(method: Method) -> policies.Cycle:
        if s.policy == "impact_count":
            return policies.after_events(method, stages, s.impact_limit)
        if s.policy == "stage2_delay":
            return policies.after_delay(method, stages, p.stage2_delay)
        if s.policy == "inspection":
            gaps = p.first_inspection_interval * p.interval_ratio ** np.arange(s.n_inspections, dtype=float)
            return policies.at_inspections(method, stages, gaps, bills_failed=s.variant == "published")
        return policies.at_failure(method, stages)

    def cost_rate(method: Method, _: TensorLike) -> Tensor:
        c = cycle(method)
        total = p.installation_cost + p.failure_cost * c.failure
        total += p.stage1_replacement_cost * c.in_first if s.policy in ("impact_count", "inspection") else 0
        total += p.stage2_replacement_cost * c.in_second if s.policy != "none" else 0
        total += p.inspection_cost * c.inspections if s.policy == "inspection" else 0
        return total / c.length

    has_policy = s.policy != "none"
    life = "mean life, with no preventive replacement"
    define("mttf", life, lambda m, _: first(m).mean + remaining * gap.mean, "time", ignores_policy=has_policy)
    define(
        "sd_lifetime",
        "standard deviation of that life",
        lambda m, _: pt.sqrt(first(m).variance + remaining * gap.variance),
        "time",
        ignores_policy=has_policy,
    )
    timed = partial(define, unit="probability", scale="probability", takes_t=True)
    timed(
        "reliability",
        "probability of no failure by time t, with no preventive replacement",
        lambda m, t: m.curve(stages.whole, t).survival(t),
        ignores_policy=has_policy,
    )
    define("mean_stage1_duration", "mean length of stage 1, in which damage heals", lambda m, _: first(m).mean, "time")
    define("sd_stage1_duration", "its standard deviation", lambda m, _: pt.sqrt(first(m).variance), "time")
    timed("stage1_survival", "probability that it lasts beyond t", lambda m, t: m.curve(stages.first, t).survival(t))
    define(
        "stage1_quantile",
        "age by which a share t of units have left stage 1",
        lambda m, t: m.quantile(stages.first, t),
        "time",
        takes_t=True,
        t_is_share=True,
    )
    define("mean_stage1_shocks", "mean number of shocks in stage 1", lambda m, _: shocks(m).mean)
    define("sd_stage1_shocks", "its standard deviation", lambda m, _: pt.sqrt(shocks(m).variance))
    timed(
        "stage1_shocks_exceed",
        "probability of more than t shocks in stage 1",
        lambda m, t: m.passage(stages.first).shocks_exceed(t),
        scale="risk",
    )
    shift = "the source's λ: how much more the shocks' number spreads stage 1 than if it were independent of the gaps"
    define("convolution_shift_factor", shift, lambda m, t: time_scale(m, t) - 1, scale="shift", bounds=(-1.0, math.inf))
    define("cost_rate", "steady-state cost per unit of time, under the policy", cost_rate, "rate")
    define("mean_cycle_length", "mean age at failure or replacement", lambda m, _: cycle(m).length, "time")
    failure = "probability that a unit fails before it is replaced"
    define("failure_prob", failure, lambda m, _: cycle(m).failure, "probability", "risk")
    return with_replacement(system.with_measures(*measures))


_OF_POLICY = {"impact_limit": "impact_count", "n_inspections": "inspection"}

ENTRY = Entry(
    NAME,
    "One unit worn by equal shocks, which interventions cancel up to a point, under three policies of replacement.",
    Structure,
    assemble,
    source="Chatterjee (2022)",
    outline=Outline(
        (
            ("stage 1", "stage 2", "shocks, less those cancelled, reach the last of stage_thresholds"),
            ("stage 2", "failed", "they reach failure_threshold"),
            ("stage 2", "stage 1", "replaced under the policy"),
            ("failed", "stage 1", "replaced at once"),
        ),
        down=("failed",),
    ),
    idle=lambda options: [key for key, policy in _OF_POLICY.items() if options["policy"] != policy],
)
