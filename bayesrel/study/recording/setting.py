"""What a result keeps of its study and model, so that it can be reported without them."""

import os
import platform
from collections.abc import Mapping, Sequence
from functools import cache

from bayesrel.inference.posterior import Posterior
from bayesrel.results.estimates import InputFile, MeasureTraits
from bayesrel.results.record import Setting
from bayesrel.study.study import Study
from relmodels import System
from relmodels.distributions import FAMILIES
from relmodels.measures import split_measure_key

_LIBRARIES = ("bayesrel", "pymc", "pytensor", "arviz-stats", "numpy", "scipy", "numba", "pandas", "scikit-fuzzy")


def setting_of(study: Study, system: System, posterior: Posterior, parameters: Sequence[str]) -> Setting:
    """`system` is the one that the measures were computed on."""
    table = study.plan.table
    return Setting(
        table.title,
        table.description,
        table.time_unit,
        table.interval,
        table.seed,
        model={"name": system.name, "structure": system.structure},
        logs=[reading.facts for reading in study.readings],
        fits=[
            {"parameters": list(each.block.reported), "log_likelihood": each.fit.log_likelihood}
            for each in posterior.optima
        ],
        traits={key: _traits(system, key) for key in study.plan.measures},
        families={
            name: FAMILIES[slot.family].TITLE
            for name, slot in system.slots.items()
            if set(parameters) & set(slot.names.values())
        },
        inputs=_inputs(study),
    )


def _traits(system: System, key: str) -> MeasureTraits:
    measure = system.measures[split_measure_key(key)[0]]
    return {
        "time_share": ("up" if measure.complement else "down") if measure.share_of_time else None,
        "shorter_is_better": measure.shorter_is_better,
        "t_is_share": measure.t_is_share,
    }


def _inputs(study: Study) -> list[InputFile]:
    """Files are named from the folder that holds them all, so that a report does not show whose disk they were on."""
    checksums = {file: study.checksums.get(file) for file in study.files}
    try:
        top = os.path.commonpath([file.parent for file in checksums])
    except ValueError:  # there are none, or they are on several drives
        top = None
    return [
        {"file": file.relative_to(top).as_posix() if top else file.name, "sha256": checksum}
        for file, checksum in checksums.items()
    ]


@cache
def versions() -> Mapping[str, str]:
    """Of Python, and of the libraries that the numbers depend on."""
    from importlib.metadata import version

    return {"Python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
