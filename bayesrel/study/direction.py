"""Which end of a measure or parameter is the bad one."""

from bayesrel.study.plan import Plan
from relmodels.measures import split_measure_key


def higher_is_worse(plan: Plan, key: str) -> bool:
    """A model does not always show which that is, so a table that relies on it says its order."""
    for target in plan.targets:
        if target.measure == key and len(target.limits) == 1:
            return "max" in target.limits
    if key in plan.system.parameters:
        kind = plan.system.parameters[key].kind
        return kind == "rate" or (kind == "probability" and "fail" in key)
    measure, measures = plan.system.measures[split_measure_key(key)[0]], plan.system.measures.values()
    is_shortfall = any(each.complement == measure.name for each in measures)
    return is_shortfall or measure.shorter_is_better or measure.unit == "rate" or "cost" in measure.name
