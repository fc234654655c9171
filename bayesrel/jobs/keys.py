"""The key of a job: a digest of all that its result depends on, the same in every process."""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pydantic

import relmodels
from bayesrel.jobs.source import source_digest
from bayesrel.study.plan import Plan
from relmodels import InputError, System

_LIBRARIES = ("numba", "numpy", "pymc", "pytensor", "scipy")


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps([_installed(), parts], default=_to_json).encode()).hexdigest()[:32]


@functools.cache
def _installed() -> list[str]:
    return [source_digest(), *map(version, _LIBRARIES)]


def _to_json(value: object) -> object:
    """What is not known here is taken by its pickle. At worst that differs between runs, and a job is run again."""
    if isinstance(value, Plan):  # its logs are the caller's to add
        return [
            {**dict(value.table), "logs": None, "models": value.terms},
            [file.read_bytes() for file in value.model_files],
        ]
    if isinstance(value, System):
        return _catalogue_model(value)
    if isinstance(value, pydantic.BaseModel):
        return [type(value).__name__, dict(value)]
    if isinstance(value, pd.DataFrame):
        return [value.index.tolist(), *(value[column].tolist() for column in value)]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, Path | pd.Timestamp):
        return str(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return [type(value).__name__, [getattr(value, each.name) for each in dataclasses.fields(value) if each.compare]]
    return hashlib.sha256(value if isinstance(value, bytes) else cloudpickle.dumps(value)).hexdigest()


def _catalogue_model(system: System) -> object:
    """Any other system holds the user's own functions, and nothing shows whether those have changed."""
    if system.name in relmodels.names():
        try:
            listed = relmodels.get(system.name, **system.structure).variant(system.inputs)
            if listed.structure == system.structure and listed.inputs == system.inputs:
                return [system.name, system.structure, repr(system.inputs)]
        except (InputError, TypeError, ValueError, KeyError):
            pass
    raise InputError(
        "resume: a change in a model that was built in Python cannot be seen, so old results could be taken for new. "
        "Give the model as a table or a file in a study, or leave `resume` out."
    )
