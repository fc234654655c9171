"""Posterior draws that a model cannot take, and values that its methods give only roughly."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference.sampling import Sample
from relmodels import InputError, System
from relmodels.accuracy import Rough

_MOST_CUT = 0.2


def within_requirements(
    sample: Sample, system: System, fixed: Mapping[str, float], keys: Iterable[str], decided: Collection[str] = ()
) -> tuple[Sample, list[Diagnostic]]:
    """A draw that breaks a requirement of the model gives way to the one before, so the posterior is cut off there.

    One on a parameter that is to be `decided` is left to the decision.
    """
    needs, notes = [set(system.required_parameters(key)) for key in keys], []
    for names, holds, text in system.requirements:
        if set(names) & set(decided) or not (any(each >= set(names) for each in needs) and sample.draws.keys() & names):
            continue
        valid = np.broadcast_to(holds(*({**fixed, **sample.draws}[name] for name in names)), sample.shape).ravel()
        if valid.all():
            continue
        problem = f"{text}, and {1 - valid.mean():.2%} of the posterior breaks that"
        if 1 - valid.mean() > _MOST_CUT:
            raise InputError(
                f"{problem}. Check the values and evidence, or give a trapezoid or prior that keeps to it."
            )
        taken = np.maximum.accumulate(np.where(valid, np.arange(len(valid)), np.argmax(valid)))
        draws = {name: each.ravel()[taken].reshape(sample.shape) for name, each in sample.draws.items()}
        sample = replace(sample, draws=draws)
        notes.append(warning("posterior_truncated", f"{problem}. The measures come from the rest of it."))
    return sample, notes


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
