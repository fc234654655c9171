"""How large a log may be. Each limit is checked before the memory that it guards is taken."""

from relmodels import InputError

MAX_BYTES = 4_000_000_000
MAX_ROWS = 30_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 400_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_WORKBOOK_CELLS = 50_000_000
MAX_EXPANSION = 200  # real workbooks unpack to about 10 times their size

_ADVICE = "Split it into several logs, or add it up into a counts log."


def check_table(rows: int, columns: int = 1) -> None:
    for count, limit, what in [
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ]:
        if count > limit:
            raise InputError(f"it has {count:,} {what}, and the limit is {limit:,}. {_ADVICE}")


def check_unpacked(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"it would unpack to {size / 1e6:,.0f} MB, and its limit is {limit / 1e6:,.0f} MB. Save it as CSV."
        )
