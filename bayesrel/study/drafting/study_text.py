"""A drafted study as a TOML file to edit, with comments on what else it can say."""

import datetime
import textwrap
from collections.abc import Callable, Mapping

from bayesrel.logs.advice import toml, toml_name
from bayesrel.logs.kinds import KINDS
from bayesrel.logs.reading import Reading
from bayesrel.study.drafting.drafted_log import Draft
from bayesrel.study.study import Study

_TOP = {
    "time_unit": ("hour", "of every rate, time and prior here, and of the results"),
    "measures": ([], 'or "reliability(t=720)"; `bayesrel models NAME` lists them all'),
    "targets": ([{"measure": "mttf", "min": 1000}], "requirements, each with a min or a max"),
    "interval": (0.95, "the level of every interval"),
    "robust": (False, "gives the textbook intervals, which are never widened for overdispersion"),
    "forecast": ({"horizon": 8760}, "the failures, downtime and spares over that time"),
}
_LOG = {
    "fleet_size": (None, "all the units observed, those that never failed included"),
    "window": (None, "when observation began and ended, written like the log's times"),
    "observed": ("continuous", '"continuous" if every change has a row, "visits" if states were only seen at times'),
    "where": ({"Cause": ["wear", "leak"]}, "keeps only these rows; also { not = ... }, gt, ge, lt and le"),
    "planned": ({"Type": "PM"}, "such rows are not failures, and their time is neither operation nor repair"),
    "pooling": ("partial", "gives each unit or group a rate of its own"),
    "skip_bad_rows": (True, "skips impossible rows and lists them"),
}


def _comment(text: str) -> list[str]:
    plain = "".join(c if c.isprintable() else " " for c in text)
    return textwrap.wrap(plain, 116, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)


def _lines(given: Mapping[str, object], examples: Mapping[str, tuple[object, str]]) -> list[str]:
    """Each key that is given, and then as comments the examples of those that are not."""
    lines = [
        f"{toml_name(key)} = {toml(value)}" + (f"  # {examples[key][1]}" if key in examples else "")
        for key, value in given.items()
    ]
    return lines + [
        f"# {key} = {toml(value)}  # {meaning}" for key, (value, meaning) in examples.items() if key not in given
    ]


def write_study(draft: Draft, study: Study, from_study: Callable[[str], str]) -> str:
    """`from_study` gives a path as the study is to have it."""
    content, reading = draft.content, study.readings[0]
    lines = ["# A study drafted from one log. Check what was assumed, edit it, and give it to `bayesrel run`."]
    notes = [*draft.notes, *(note for note in reading.notes if note.level == "warning")]
    lines += [line for note in notes for line in _comment(f"- {note.message.removeprefix(f'{reading.sheet.name}: ')}")]
    lines += ["", *_lines({k: v for k, v in content.items() if k not in ("model", "parameters", "logs")}, _TOP)]
    model_file = content["model"].get("file")
    model = {"file": from_study(model_file)} if model_file else {**content["model"], **study.system.structure}
    transitions = model.pop("transitions", None)
    lines += [
        "",
        "[model]",
        *_lines(model, {"name": ("", "`bayesrel models` lists the others")} if "name" in model else {}),
    ]
    lines += ["transitions = [", *(f"  {toml(each)}," for each in transitions), "]"] if transitions else []
    lines += ["", "[parameters]", *_parameters(draft, study)]
    log = draft.log | {
        "file": from_study(str(reading.sheet.path)),
        "columns": reading.log.columns | reading.facts["columns"],
    }
    if "assets" in log:
        log["assets"] = from_study(draft.log["assets"])
    if "observed" in reading.facts and not any(note.code == "observed_assumed" for note in reading.notes):
        log["observed"] = reading.facts["observed"]
    return "\n".join([*lines, "", "[[logs]]", *_lines(log, _log_examples(reading)), ""])


def _parameters(draft: Draft, study: Study) -> list[str]:
    given, inputs = dict(draft.content["parameters"]), study.specifications
    for name, slot in study.system.slots.items():
        if inputs.keys() & slot.names.values() and not given.keys() & {name, *slot.names.values()}:
            given[name] = {"dist": slot.family.partition("(")[0]}
    families = ("", '"exponential", "weibull", "lognormal", "gamma" or "inverse_gaussian"')
    lines = _lines(given, {name: families for name in study.system.slots if name in given})
    lines += ["# The numbers below only show the form. A prior's range holds 90% of it. A fuzzy number is an expert's"]
    lines += ["# [lowest, likely from, likely to, highest]."]
    for name, parameter in study.system.parameters.items():
        if name in given or name.rpartition(".")[0] in study.system.slots:
            continue
        if name in inputs and inputs[name].is_known:
            prior = {"dist": "beta" if inputs[name].unit == "probability" else "gamma", "range": [0.001, 0.01]}
            lines.append(f"# {toml_name(name)} = {toml({'prior': prior, 'fuzzy': [0.001, 0.002, 0.005, 0.01]})}")
        else:
            meaning = " ".join(_comment(parameter.meaning)[:1]).removeprefix("# ")
            comment = f"not in the log: {meaning}" if meaning else "not in the log"
            lines.append(f"# {toml_name(name)} = {toml(parameter.default or 0.1)}  # {comment}")
    return lines


def _log_examples(reading: Reading) -> dict[str, tuple[object, str]]:
    examples = {key: each for key, each in _LOG.items() if key in KINDS[reading.log.kind].model_fields}
    shown = {
        "fleet_size": reading.facts.get("fleet_size"),
        "window": _window(reading),
        "observed": reading.facts.get("observed"),
    }
    return {key: (shown.get(key, value), meaning) for key, (value, meaning) in examples.items()}


def _window(reading: Reading) -> list[object]:
    """The window that the log was read in, or else an example of one."""
    chart = reading.chart
    if chart is None or not (observed := chart.copies > 0).any():
        return [datetime.date(2024, 1, 1), datetime.date(2025, 1, 1)] if reading.dated else [0, 1000]
    edges = [float(chart.begins[observed].min()), float(chart.ends[observed].max())]
    if chart.dates is None:
        return [edge / reading.time_scale() for edge in edges]
    stamps = [chart.dates.of(edge).tz_localize("UTC" if chart.dates.zoned else None) for edge in edges]
    return [stamp.to_pydatetime() for stamp in stamps]
