"""Dates that a database writes for no date, such as 1970-01-01 and 2099-12-31."""

import numpy as np

from bayesrel.logs.arrays import Array, Mask
from bayesrel.logs.values.dates import DAY


def _days(*texts: str) -> Array:
    return np.array(texts, dtype="datetime64[D]").astype(float)


# A time zone can move the zero of a computer's clock to the day before.
_USUAL = _days("1969-12-31", "1970-01-01", "1904-01-01", "1980-01-01", "2038-01-19", "2049-12-31", "2050-01-01")
_USUAL = np.append(_USUAL, _days("2050-12-31", "2079-06-06", "2078-12-31"))
_EARLIEST, _LATEST = _days("1901-01-02", "2099-01-01")
_PLAIN_FROM, _PLAIN_TO = _days("1980-01-02", "2038-01-01") * DAY
_FAR = 5 * 365 * DAY


def find_placeholders(local: dict[str, Array]) -> dict[str, Mask]:
    """By role, the dates that are usual placeholders and lie years away from all the log's other dates."""
    found = {role: (times < _PLAIN_FROM) | (times >= _PLAIN_TO) for role, times in local.items()}
    for role, odd in found.items():
        days = local[role][odd] // DAY
        odd[odd] = np.isin(days, _USUAL) | (days < _EARLIEST) | (days >= _LATEST)
    if not any(odd.any() for odd in found.values()):
        return found
    real = np.concatenate([times[~found[role] & ~np.isnan(times)] for role, times in local.items()])
    first, last = (real.min(), real.max()) if len(real) else (-np.inf, np.inf)
    return {role: odd & ((local[role] < first - _FAR) | (local[role] > last + _FAR)) for role, odd in found.items()}
