"""Posterior draws that a model cannot take, and values that its methods give only roughly."""

from collections.abc import Collection, Iterable

import numpy as np

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference.posterior import Posterior
from relmodels import InputError, System
from relmodels.accuracy import Rough

_MOST_CUT = 0.2


def within_requirements(
    posterior: Posterior, system: System, keys: Iterable[str], decided: Collection[str] = ()
) -> tuple[Posterior, list[Diagnostic]]:
    """A draw that breaks a requirement of the model gives way to the one before, so the posterior is truncated there.

    One on a parameter that is to be `decided` is left to the decision.
    """
    needs, notes = [set(system.required_parameters(key)) for key in keys], []
    for names, holds, text in system.requirements:
        is_needed = any(each >= set(names) for each in needs)
        if set(names) & set(decided) or not (is_needed and posterior.draws.keys() & names):
            continue
        values = {**posterior.fixed, **posterior.draws}
        valid = np.broadcast_to(holds(*(values[name] for name in names)), posterior.sampling.shape).ravel()
        if valid.all():
            continue
        problem = f"{text}, and {1 - valid.mean():.2%} of the posterior breaks that"
        if 1 - valid.mean() > _MOST_CUT:
            raise InputError(
                f"{problem}. Check the values and evidence, or give a trapezoid or prior that keeps to it."
            )
        posterior = posterior.resampled(np.maximum.accumulate(np.where(valid, np.arange(len(valid)), np.argmax(valid))))
        notes.append(warning("posterior_truncated", f"{problem}. The measures come from the rest of it."))
    return posterior, notes


def on_rough_values(key: str, draws: Iterable[Rough], n_draws: int, others: Iterable[Rough]) -> list[Diagnostic]:
    """`others` were met in the fuzzy search."""
    counts: dict[str, int] = {each.cause: 0 for each in others}
    for each in draws:
        counts[each.cause] = counts.get(each.cause, 0) + each.points
    notes = []
    for cause, count in counts.items():
        where = f"in {min(count / n_draws, 1):.1%} of the draws" if count else "at some values in its fuzzy cuts"
        notes.append(warning("approximation_rough", f"{key} may miss its stated accuracy {where}: {cause}"))
    return notes
