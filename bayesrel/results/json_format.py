"""The JSON of a result, which `schema` describes. Keys may be added to it, but none is renamed or taken away."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from bayesrel.plain_data import plain
from bayesrel.results.record import CheckOutcome, Quantity, Record

FORMAT = 1


def as_json(record: Record) -> dict[str, Any]:
    """Plain data, in which an estimate that does not exist or is infinite is None."""
    setting, sampling = record.setting, record.sampling
    groups = {
        name: {"parameters": _estimates(group.parameters), "measures": _estimates(group.measures)}
        for name, group in record.groups.items()
    }
    content: dict[str, Any] = plain(
        {
            "format": FORMAT,
            "title": setting.title,
            "time_unit": str(setting.time_unit),
            "interval": setting.interval,
            "model": setting.model,
            "sampling": {
                "sampler": sampling.sampler,
                "chains": sampling.shape[0],
                "draws": sampling.size,
                "seed": setting.seed,
                "divergences": sampling.divergences if sampling.is_mcmc else None,
            },
            "logs": setting.logs,
            "parameters": _estimates(record.parameters),
            "measures": _estimates(record.measures),
            **({"groups": groups} if groups else {}),
            "targets": record.targets,
            **({"decision": record.decision} if record.decision else {}),
            **({"structure": record.structure} if record.structure else {}),
            **({"forecast": record.forecast} if record.forecast else {}),
            "fits": setting.fits,
            "checks": [_check(each) for each in record.checks],
            "notes": [asdict(note) for note in record.notes],
        }
    )
    return content


def _estimates(quantities: Mapping[str, Quantity]) -> dict[str, object]:
    return {name: each.estimates for name, each in quantities.items()}


def _check(check: CheckOutcome) -> dict[str, object]:
    return {
        "code": check.code,
        "parameters": check.parameters,
        "log": check.log,
        "subject": check.subject,
        "failed": check.failed,
        "p_value": check.p_value,
        "threshold": check.threshold,
        **check.details,
    }
