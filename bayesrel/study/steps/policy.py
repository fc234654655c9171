"""Under a decision, a measure that ignores the maintenance policy is joined by the one that follows it."""

from collections.abc import Collection, Sequence

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.study.steps.case import Case
from relmodels import InputError, System, accuracy
from relmodels.errors import listing
from relmodels.measures import split_measure_key

_PROBES = 100  # draws


def with_twins(case: Case, keys: Sequence[str], judged: Collection[str]) -> tuple[list[str], list[Diagnostic]]:
    """Each twin comes before its measure. `judged` are the measures of the targets, objective and constraints."""
    system, known = case.system, case.posterior.fixed.keys() | case.posterior.draws.keys()
    found, alone, notes = [], [], []
    for key in keys:
        twin = system.under_policy(key, known)
        if twin and _has_values(case, twin):
            found.append(twin)
            if key in judged:
                message = (
                    f"{key} is that with no preventive maintenance, so a target or decision on it takes no account of "
                    f"the policy. To follow the policy, write {twin}."
                )
                notes.append(warning("policy_ignored", message))
        elif system.measures[split_measure_key(key)[0]].ignores_policy and _states_policy(system, known):
            alone.append(key)
        found.append(key)
    if alone:
        message = (
            f"the values of {listing(alone)} are those with no preventive maintenance, and not those of the choice. "
            "The model's measures that start with maintained_ follow the policy."
        )
        notes.append(warning("policy_ignored", message))
    return list(dict.fromkeys(found)), notes


def _states_policy(system: System, known: Collection[str]) -> bool:
    """A unit whose replacement age the study never mentions does run to failure."""
    twin = system.under_policy("mttf") if "mttf" in system.measures else None
    return twin is None or set(system.required_parameters(twin)) <= set(known)


def _has_values(case: Case, key: str) -> bool:
    """An approximate method may refuse it, and a study must not fail for a measure that it did not ask for."""
    posterior = case.posterior.only(case.system.required_parameters(key))
    try:
        with accuracy.collecting():
            case.system.evaluate(key, parameters={**posterior.fixed, **posterior.subsample(_PROBES)})
    except InputError:
        return False
    return True
