"""Warnings for statements about one parameter that cannot all be right. Most often one is in another time unit."""

from collections.abc import Sequence

from bayesrel.inference.asymptotic import exact_limits
from bayesrel.inference.priors import Gamma, Prior
from bayesrel.logs.evidence import Evidence
from bayesrel.notes import Note, warning
from bayesrel.study.tables import ParameterTable

# Ranges this wide miss each other by chance less than once in a thousand studies.
_LEVEL = 0.999


def conflicts(name: str, table: ParameterTable, evidence: Evidence | None) -> list[Note]:
    found = []

    def compare(code: str, first: str, ends: Sequence[float], second: str, others: Sequence[float]) -> None:
        if ends[1] < others[0] or others[1] < ends[0]:
            message = f"{name}: {first} ({_span(ends)}) and {second} ({_span(others)}) do not overlap."
            found.append(warning(code, f"{message} Check that they are in the same unit and about the same thing."))

    support = (table.fuzzy.a, table.fuzzy.d) if table.fuzzy else None
    if table.value is not None:
        if support:
            compare("expert_conflict", "its trapezoid", support, "its value", (table.value, table.value))
    elif evidence and evidence.size:
        data = "the range that the data allow", exact_limits(evidence, _LEVEL)["interval"]
        if support:
            compare("expert_conflict", "its trapezoid", support, *data)
        if isinstance(table.prior, Prior) and not (isinstance(table.prior, Gamma) and table.prior.rate == 0):
            ends = table.prior.posterior(None).quantile([(1 - _LEVEL) / 2, (1 + _LEVEL) / 2])
            compare("prior_conflict", "its prior", ends, *data)
    return found


def _span(ends: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in ends))
