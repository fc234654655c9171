"""The outcome of one check."""

from dataclasses import dataclass, field
from typing import Any

FALSE_ALARMS = 0.01  # the share of studies that meet an assumption in which its check fails all the same


@dataclass
class Check:
    """`finding` says what is wrong if it fails. `details` go into the result, and `picture` to the report's plot.

    One with a `p_value` fails below a `threshold`, which is set once it is known how many like it were made.
    """

    code: str
    finding: str
    p_value: float | None = None
    details: dict[str, Any] = field(default_factory=dict)
    picture: dict[str, Any] = field(default_factory=dict)
    failed: bool = False
    threshold: float | None = None
    parameters: tuple[str, ...] = ()
    log: str | None = None
    subject: str = ""

    @property
    def chance(self) -> str:
        """The p-value in words."""
        return "" if self.p_value is None else p_value_text(self.p_value)


def p_value_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"
