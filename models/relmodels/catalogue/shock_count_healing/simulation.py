"""The unit's history, event by event. It follows the description in words, so can check the algebra."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from relmodels.core.simulation import Drawn, Run

SHOCK, INTERVENTION = "shock_interarrival", "intervention_interarrival"


class Rules(NamedTuple):
    """The model's options."""

    interventions_per_heal: Sequence[int]
    stage_thresholds: Sequence[int]
    failure_threshold: int
    policy: str
    impact_limit: int
    n_inspections: int
    variant: str


class Life(NamedTuple):
    """The age at which the first stage ended, if it did, and the shocks in it; and how the cycle ended."""

    first_stage: float
    first_shocks: int
    end: float
    failed: bool
    inspections: int


def cycle(rules: Rules, p: Drawn, run: Run, begun: float) -> Life:
    """One unit from new at the time `begun`, until it fails, is replaced, or the observation window ends."""
    last, due = {SHOCK: 0.0, INTERVENTION: 0.0}, {name: getattr(p, name)() for name in (SHOCK, INTERVENTION)}
    gaps = (p.first_inspection_interval * p.interval_ratio**i for i in range(rules.n_inspections))
    inspection_ages = list(accumulate(gaps)) if rules.policy == "inspection" else [math.inf]
    replaced, worn, net, credit, part, shocks, events = inspection_ages[-1], math.inf, 0, 0, 0, 0, 0
    while True:
        name = min(due, key=due.__getitem__)
        age = min(due[name], replaced, run.duration - begun)
        if not run.goes_on(begun + age) or age < due[name]:
            break
        run.record_period(name, begun + last[name], age - last[name])
        last[name], due[name], events = age, age + getattr(p, name)(), events + 1
        if name == SHOCK:
            net, shocks = net + 1, shocks + (worn == math.inf)
            if worn == math.inf and net == rules.stage_thresholds[-1]:
                worn = age
                replaced = next(each for each in inspection_ages if each >= age)
                replaced = age + p.stage2_delay if rules.policy == "stage2_delay" else replaced
            elif worn == math.inf and net == rules.stage_thresholds[part]:
                part += 1
        elif worn == math.inf and net:
            credit += 1
            if credit == rules.interventions_per_heal[part]:
                net, credit = net - 1, 0
                part -= rules.variant == "published" and part > 0 and net < rules.stage_thresholds[part - 1]
        if net == rules.failure_threshold or (rules.policy == "impact_count" and events == rules.impact_limit):
            break
    run.periods += [(name, age - since, False) for name, since in last.items() if age > since]
    failed = net == rules.failure_threshold
    billed = failed and rules.policy == "inspection" and rules.variant == "published"
    return Life(worn, shocks, age, failed, sum(each <= age for each in inspection_ages) + billed)


def simulate(rules: Rules, p: Drawn, duration: float) -> Run:
    """Cycle after cycle. A unit is paid for when it leaves service, and replacing it takes no time."""
    run, time = Run(duration), 0.0
    while (last := cycle(rules, p, run, time)).end < duration - time:
        time += last.end
        run.cost += p.installation_cost + (p.inspection_cost * last.inspections if last.inspections else 0)
        if last.failed:
            run.cost += p.failure_cost
            run.outages.append((time, time))
        else:
            run.cost += p.stage1_replacement_cost if last.first_stage == math.inf else p.stage2_replacement_cost
    return run
