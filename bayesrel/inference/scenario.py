"""The conditions under which a system's parameters are taken."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Scenario:
    """What a scenario leaves out stays as it was.

    `time` is on the log's own axis. `group` names one of a partially pooled parameter's groups, in place of a new one.
    `changes` are the parameters that a design sets.
    """

    covariates: Mapping[str, str | float] = field(default_factory=dict)
    time: float | None = None
    group: str | None = None
    changes: Mapping[str, float] = field(default_factory=dict)
