"""How a log was read, in sentences."""

from bayesrel.logs.facts import LogFacts
from bayesrel.report import digits
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural

_FATES = {
    "used": "used",
    "filtered": "filtered out",
    "planned": "planned",
    "unit_only": "only listing a unit",
    "skipped": "skipped as impossible",
    "outside_window": "outside the observation window",
    "age_unknown": "at an unknown age",
    "still_failed": "of a unit still failed",
    "joined": "of those used joined to others",
    "identical": "of those used identical to an earlier one",
}
_TIMES = {"calendar": "Time is calendar time.", "running": "Time is running time."}
_MOST_UNREAD_ROWS = 8


def log_account(facts: LogFacts, unit: TimeUnit) -> str:
    """What became of a log's rows and columns."""
    return f"{reading_account(facts, unit)} {_columns_account(facts)}"


def reading_account(facts: LogFacts, unit: TimeUnit) -> str:
    """Without the columns, for a page that has them in a table."""
    parts = [rows_account(facts), totals_account(facts, unit), _TIMES.get(facts.get("time_basis", ""), "")]
    return " ".join(filter(None, parts))


def rows_account(facts: LogFacts) -> str:
    rows = facts["rows"]
    fates = [f"{rows[key]:,} {words}" for key, words in _FATES.items() if rows.get(key) or key == "used"]
    return f"{plural(rows['read'], 'row')} read: {', '.join(fates)}."


def totals_account(facts: LogFacts, unit: TimeUnit) -> str:
    def length(time: float) -> str:
        return f"{digits.stated(time)} {unit.many}"

    if "outages" in facts:
        observed = (
            f"{length(facts['observed_time'])} in all" if "observed_time" in facts else length(facts["window_length"])
        )
        planned = f" and {length(facts['planned_time'])} planned or paused" if facts.get("planned_time") else ""
        outages = f"{plural(facts['outages'], 'outage')} among {plural(facts['fleet_size'], 'unit')}"
        return f"{outages} observed for {observed}, with {length(facts['downtime'])} down{planned}."
    if "events" in facts:
        return f"{plural(facts['events'], 'event')} among {plural(facts['fleet_size'], 'unit')}."
    if "inspections" in facts:
        return f"{plural(facts['inspections'], 'result')}, of which {facts['failures']:,} led to a repair."
    if "observed" in facts:
        how = "continuously" if facts["observed"] == "continuous" else "as panel data"
        changes = f"{plural(facts['moves'], 'change')} of state among {plural(facts['units'], 'unit')}"
        return f"{changes}, seen {how} over {length(facts['watched'])} in all."
    if facts.get("intervals"):
        return f"{facts['intervals']:,} interval-censored, and {facts['censored']:,} right-censored."
    if facts.get("censored") and not facts.get("late_entries"):
        return f"{facts['censored']:,} right-censored."
    if facts.get("late_entries"):
        return f"{facts['censored']:,} right-censored, and {facts['late_entries']:,} left-truncated (delayed entry)."
    return ""


def column_rows(facts: LogFacts) -> list[tuple[str, str]]:
    """Under the header, each column in the file's order. Where many are not read, those share the last row."""
    rows = [(each["header"], each["role"]) for each in _headers(facts)]
    unread = [header for header, role in rows if role == "not read"]
    if len(unread) > _MOST_UNREAD_ROWS:
        rows = [*(row for row in rows if row[1] != "not read"), ("; ".join(unread), "not read")]
    return [("Column", "Read as"), *rows]


def _headers(facts: LogFacts) -> list[dict[str, str]]:
    """A result that was saved before every column was listed has only those with a role."""
    return facts.get("headers") or [{"header": header, "role": role} for role, header in facts["columns"].items()]


def _columns_account(facts: LogFacts) -> str:
    headers = _headers(facts)
    read = ", ".join(f'"{each["header"]}" as {each["role"]}' for each in headers if each["role"] != "not read")
    unread = ", ".join(f'"{each["header"]}"' for each in headers if each["role"] == "not read")
    return f"Columns: {read}. Not read: {unread}." if unread else f"Columns: {read}."
