"""One unit whose failures show or stay hidden, with tests that take time, raise false alarms and miss (Pant 2022)."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue import inspection_simulations
from relmodels.catalogue.entry import Entry, Outline, cost
from relmodels.catalogue.imperfect_inspection_mixed_failures import calendar_time
from relmodels.catalogue.inspection_parts import Refined, interval
from relmodels.core.inputs import Input
from relmodels.core.inspections import FAILED, WORKING, AgeIntervals, Finding, Findings
from relmodels.core.system import System
from relmodels.distributions import ANY_TIME, Slot
from relmodels.distributions.families import Deterministic
from relmodels.errors import InputError
from relmodels.parameters import Parameter, Parameters, Requirement
from relmodels.renewal import lattice
from relmodels.renewal.model import Cycle, RenewalBuilder

STOPPAGES = (
    Parameter("inspection_time", default=0.1, meaning="mean stoppage for a test"),
    Parameter("false_alarm_time", default=0.3, meaning="mean further stoppage for a false alarm"),
    Parameter("mean_repair_time", default=0.6, meaning="mean length of a repair"),
)
INPUTS = (
    Slot("lifetime", "running time to failure", "weibull", (("shape", 2.0), ("scale", 5.0)), ANY_TIME),
    Parameter("hidden_failure_prob", kind="probability", default=0.5, meaning="a failure is hidden"),
    Parameter("false_alarm_prob", kind="probability", default=0.003, meaning="a test of a good unit raises an alarm"),
    Parameter("missed_detection_prob", kind="probability", default=0.005, meaning="a test of a failed unit passes it"),
    interval(2.2, "time between tests, without stoppages"),
    *STOPPAGES,
    cost("inspection_cost", 1, "per test"),
    cost("repair_cost", 8, "per repair"),
    cost("false_alarm_cost", 3, "per false alarm"),
    cost("downtime_cost", 5, "per unit of time failed and not yet found"),
)
CAN_FIND = Requirement(("missed_detection_prob",), lambda missed: missed < 1, "missed_detection_prob must be below 1")


def findings(p: Parameters) -> Findings:
    """A false alarm, once it is looked into, shows that the unit is sound. A pass does not."""
    life, hidden, false, missed = p.lifetime, p.hidden_failure_prob, p.false_alarm_prob, p.missed_detection_prob

    def lasting(seen: AgeIntervals, ages: TensorLike) -> Tensor:
        """The probability of being sound at these ages, given that it was at the start."""
        if isinstance(life, Deterministic):
            raise InputError("results of tests cannot be fitted with a deterministic lifetime. Choose another `dist`.")
        start = pt.switch(seen.since > 0, life.log_survival(seen.since), 0.0)[:, None]
        return pt.exp(pt.switch(ages > 0, life.log_survival(ages), 0.0) - start)

    def failed_unseen(seen: AgeIntervals) -> Tensor:
        """It failed in one of the gaps, passed the tests before that while sound, and was missed by those after."""
        sound = lasting(seen, np.column_stack([seen.since, seen.passes, seen.age]))
        misses = np.arange(seen.passes.shape[1], -1, -1.0)
        slipped = pt.switch(misses > 0, missed ** np.maximum(misses, 1), 1.0)
        passed = (1 - false) ** np.maximum(seen.n_passes[:, None] - misses, 0)
        return hidden * ((sound[:, :-1] - sound[:, 1:]) * passed * slipped).sum(axis=1)

    def sound(seen: AgeIntervals) -> Tensor:
        return lasting(seen, seen.age[:, None])[:, 0] * (1 - false) ** seen.n_passes

    def revealed(seen: AgeIntervals) -> Tensor:
        hazard = life.log_density(seen.age) - life.log_survival(seen.age)
        return pt.log(sound(seen)) + hazard + pt.log1p(-hidden)

    results = [
        Finding(WORKING, lambda seen: pt.log(sound(seen) + failed_unseen(seen))),
        Finding(FAILED, lambda seen: pt.log(failed_unseen(seen) * (1 - missed)), True, "mean_repair_time"),
        Finding("breakdown", revealed, True, "mean_repair_time"),
        Finding("false alarm", lambda seen: pt.log(sound(seen) * false)),
    ]
    return Findings(results, can_miss=True)


def assemble(s: Refined, inputs: Sequence[Input]) -> System:
    model = RenewalBuilder(inputs, partial(assemble, s), [CAN_FIND])
    p = model.symbols
    life, hidden, every = p.lifetime, p.hidden_failure_prob, p.inspection_interval
    to_detect = 1 / (1 - p.missed_detection_prob)

    @cache
    def to_next_test() -> Tensor:
        """A failure at age 0, which a normal lifetime can have, waits a whole interval."""
        return lattice.mean_wait(life, 0.0, every, s.refinement) + every * life.cumulative(0.0)

    @cache
    def before_failure() -> Tensor:
        return lattice.checks_survived(life, every, s.refinement)

    def delay() -> Tensor:
        return to_next_test() + every * p.missed_detection_prob * to_detect

    def cycle() -> Cycle:
        tests, alarms = before_failure() + hidden * to_detect, p.false_alarm_prob * before_failure()
        down = p.inspection_time * tests + p.false_alarm_time * alarms + p.mean_repair_time + hidden * delay()
        spent = (
            p.inspection_cost * tests + p.false_alarm_cost * alarms + p.repair_cost + p.downtime_cost * hidden * delay()
        )
        return Cycle(life.mean, down, tests, spent)

    points = 2 * lattice.TERMS * s.refinement
    define = partial(model.define, points=points)
    model.define_steady_state(cycle, points=points)
    model.define("mttf", lambda _: life.mean, "mean running time to failure, without stoppages", ignores_policy=True)
    model.define_life(life.survival, life.cumulative, on_request=True)
    model.define_maintained(
        lambda: life.mean + (p.inspection_time + p.false_alarm_prob * p.false_alarm_time) * before_failure(),
        partial(calendar_time.mean_over_ages, life.cumulative, p),
        partial(calendar_time.mean_over_ages, life.survival, p),
        points=calendar_time.POINTS,
    )
    define("failure_frequency", lambda _: 1 / cycle().length)
    define("cycle_cost", lambda _: cycle().cost, "mean cost of a cycle")
    define("inspections_before_failure", lambda _: before_failure(), "mean number of tests of a good unit in a cycle")
    define("inspections_to_detect", lambda _: to_detect, "mean number of tests that it takes to find a hidden failure")
    define("false_alarms_per_cycle", lambda _: p.false_alarm_prob * before_failure(), "mean false alarms in a cycle")
    define("mean_detection_delay", lambda _: delay())
    stoppages = tuple(each.name for each in STOPPAGES)
    return model.build(
        inspection_simulations.imperfect_tests, {"system": findings(p)}, only_by_mean=stoppages, mean_times=stoppages
    )


ENTRY = Entry(
    "imperfect_inspection_mixed_failures",
    "One unit whose failures show at once or stay hidden, with proof tests that take time, "
    "raise false alarms and miss.",
    Refined,
    lambda s: assemble(s, INPUTS),
    source="Pant (2022)",
    outline=Outline(
        (
            ("working", "under test", "inspection_interval"),
            ("under test", "working", "a pass, or a false alarm"),
            ("working", "in repair", "lifetime: a failure that shows"),
            ("working", "failed unseen", "lifetime: a hidden failure"),
            ("failed unseen", "failed unseen", "a test misses it"),
            ("failed unseen", "in repair", "a test finds it"),
            ("in repair", "working", "mean_repair_time"),
        ),
        ("under test", "failed unseen", "in repair"),
    ),
)
