"""The words in which logs name a unit's state and the type of a job, as `labels.word` writes them."""

import re

_FAULTS = ("fault", "failure", "outage", "downtime", "alarm")
DOWN_WORDS = ["down", "failed", "fail", "failure", "fault", "faulted", "trip", "tripped", "offline", "breakdown"]
DOWN_WORDS += ["broken", "stopped", "unavailable", "out of service"]
DOWN_WORDS += [f"{fault} {verb}" for fault in _FAULTS for verb in ("start", "begin", "raised")]
# These give a status. The other words for up say that a repair has ended.
RUNNING_WORDS = ["up", "online", "ok", "running", "working", "available", "in service"]
UP_WORDS = [*RUNNING_WORDS, "restored", "restore", "repaired", "repair", "fixed", "recovered", "cleared", "resolved"]
UP_WORDS += ["resumed"]
UP_WORDS += [f"{fault} {verb}" for fault in _FAULTS for verb in ("end", "cleared")]
# What a unit is doing throughout a period.
OPERATING_WORDS = [*RUNNING_WORDS, "run", "operating", "operation", "operational", "producing", "production", "uptime"]
OPERATING_WORDS += ["productive", "in production", "generating", "on", "läuft", "betrieb", "marche"]
OUT_WORDS = [*DOWN_WORDS, "repair", "in repair", "under repair", "outage", "downtime", "error", "forced outage"]
OUT_WORDS += ["unplanned", "unplanned stop", "unplanned downtime", "unscheduled downtime", "stop", "störung", "panne"]
PAUSE_WORDS = ["paused", "pause", "not monitored", "unmonitored", "no data", "planned", "planned stop", "pm"]
PAUSE_WORDS += [f"{how} {what}" for how in ("planned", "scheduled") for what in ("maintenance", "outage", "downtime")]
PAUSE_WORDS += ["scheduled", "preventive maintenance"]
# Usually neither operation nor repair, but not always.
IDLE_WORDS = ["idle", "standby", "maintenance", "setup", "changeover", "off", "unknown", "pending"]

_JOB = "maintenance|maint|outage|stop|shutdown|work|service|downtime|replacement|repair|job|order|task|run|check|event"
# These say that work is planned wherever they stand in a label. The others do only as the whole of it.
_SURELY_PLANNED = re.compile(
    r"\b(?:planned|scheduled|pr[eé]venti\w+|preventative|prev maint\w*|predictive|p?pm\d*|pdm|geplant\w*|wartung"
    r"|planifi\w+|programad[oa])\b"
)
_NOT_PLANNED = re.compile(r"\b(?:un|non|not|no|nicht|after|during|missed|overdue|corrective|breakdown|fail\w*|fault)\b")
_PLANNED = (
    "routine|periodic|annual|quarterly|monthly|weekly|proactive|inspection|overhaul|turnaround|calibration|cleaning"
    "|upgrade|test|testing|drill|exercise|(?:proof|function|functional|load) test"
)
_IS_PLANNED = re.compile(rf"(?:(?:{_PLANNED}) ?)+(?: (?:{_JOB}))*|maintenance|servicing|maintenance window")
_IS_VOID = re.compile(
    r"(?<!not )\b(?:cancell?ed|cancel|canc|cancelad[oa]|void|voided|duplicate|rejected|deleted|false alarm|storniert"
    r"|annul[ée]+|anulad[oa]|(?:entered|raised) in error|test (?:entry|record|ticket|alarm))\b|^(?:can|withdrawn)$"
)
_MOST_WORDS = 5  # of a label; more are a sentence
_IS_CORRECTIVE = re.compile(
    r"(?:corrective|unplanned|unscheduled|forced|emergency|reactive|breakdown|failure|fault|trip|cm|em)"
    rf"(?: (?:{_JOB}))*"
)
_IS_PAPERWORK = re.compile(
    r"(?:work |job |technically )?(?:open|closed?|complete|completed|comp|done|finished|resolved)|in progress|inprg"
    r"|ongoing|on hold|(?:awaiting|waiting|pending)\b.*|approved|appr|wappr|assigned|invoiced|released|teco|clsd"
)


def is_planned(word: str) -> bool:
    """Whether a type of job is planned work or a test."""
    is_said = _SURELY_PLANNED.search(word) and not _NOT_PLANNED.search(word) and not re.search(r"\d \d\d pm$", word)
    return bool(_IS_PLANNED.fullmatch(word) or (is_said and word.count(" ") < _MOST_WORDS))


def is_void(word: str) -> bool:
    """Whether a status says that the row records nothing that happened."""
    return bool(_IS_VOID.search(word)) and word.count(" ") < _MOST_WORDS


def is_corrective(word: str) -> bool:
    return bool(_IS_CORRECTIVE.fullmatch(word))


def is_job_type(word: str) -> bool:
    return is_planned(word) or is_void(word) or is_corrective(word)


def is_paperwork(word: str) -> bool:
    """Whether a status is that of a work order, and says nothing of the unit."""
    return bool(_IS_PAPERWORK.fullmatch(word)) or is_void(word)
