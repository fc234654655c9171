"""What a study's decision rests on, and how the chosen design is carried into its measures."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayesrel.decisions import diagnostics
from bayesrel.decisions.posterior import PosteriorDraws
from bayesrel.decisions.space import Alternative
from bayesrel.diagnostics import Diagnostic, info
from bayesrel.study.build.inputs import Input, kept_fuzzy
from bayesrel.study.steps.quantities import Inferred
from fuzzyrel.numbers import FuzzyNumber
from relmodels import InputError
from relmodels.catalogue import restructuring
from relmodels.errors import listing


def posterior_of(inferred: Inferred, numbers: Mapping[str, FuzzyNumber]) -> PosteriorDraws:
    """A point estimate is the maximum-likelihood one; where the data give none inside the range, the median."""
    names = [name for name in inferred.draws if name in inferred.system.parameters]
    estimates = {}
    for name in names:
        value, se = inferred.fits[name].estimates[name]
        estimates[name] = float(np.median(inferred.draws[name])) if value is None or se is None else value
    return PosteriorDraws(
        inferred.fixed,
        {name: inferred.draws[name].ravel() for name in names},
        estimates,
        {name: inferred.marginals[name] for name in names},
        {name: each for name, each in numbers.items() if name in inferred.system.parameters},
        inferred.level,
        takes_defaults=False,
    )


def applied(
    setting: Alternative, inferred: Inferred, inputs: Mapping[str, Input], measures: Sequence[str]
) -> tuple[Inferred, dict[str, Input]]:
    """What is known of the parameters once the design has fixed some of them."""
    system, chosen = setting.system, {name: change.plus for name, change in setting.changes.items()}
    draws = {name: each for name, each in inferred.draws.items() if name not in chosen}
    fixed = {name: each for name, each in {**inferred.fixed, **chosen}.items() if name in system.parameters}
    for key in measures:
        if missing := [name for name in system.required_parameters(key) if name not in fixed | draws]:
            raise InputError(f"nothing is known of {listing(missing)}, needed for {key} under the chosen design.")
    known = {
        name: Input(system.parameters[name], None, None, restructuring.unit_of(system, name), None, 1.0, value)
        for name, value in chosen.items()
    }
    return replace(inferred, system=system, fixed=fixed, draws=draws), {**inputs, **known}


def still_fuzzy(choice: bool | list[str] | None, inputs: Mapping[str, Input]) -> bool | list[str] | None:
    """The study's `hybrid`, without the parameters that the design has fixed."""
    left = [name for name in choice if inputs[name].expert] if isinstance(choice, list) else kept_fuzzy(None, inputs)
    return choice if not choice else (left if isinstance(choice, list) else True) if left else False


def on_measures(figures: Mapping[str, Any], setting: Alternative, uncertain: Collection[str]) -> list[Diagnostic]:
    """Which design the measures and targets describe, where it is not the one that the study states."""
    if figures["describes"] == "current":
        return []
    which = "best choice" if figures["describes"] == "best" else "closest design"
    message = f"the measures and targets are those of the {which}: {diagnostics.format_design(setting.design)}."
    if replaced := [name for name in setting.changes if name in uncertain]:
        message += (
            f" That takes {listing(replaced)} as exact, though today's is uncertain. "
            "To keep the uncertainty, compare alternatives that change it by `times`."
        )
    return [info("measures_of_decision", message)]
