"""A calibration's sentences and tables, which the terminal and the page share. Each takes its `to_dict()`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bayesrel.calibration.diagnostics import TITLES
from bayesrel.calibration.result import CENTRES
from bayesrel.report import digits
from bayesrel.report.blocks import Block, Heading, Items
from bayesrel.report.words.setting import model_text, toml_value

type Content = Mapping[str, Any]
type Rows = list[tuple[str, ...]]

_SIZES = {"events": "events of each of", "trials": "trials of each of", "times": "uncensored times of each of"}


def model(content: Content) -> str:
    return model_text(content["model"])


def effort(content: Content) -> str:
    return (
        f"{content['repeats']:,} repeats on synthetic evidence at each size and prior, with {content['draws']:,} "
        f"posterior draws in each; {digits.percent(content['interval'])} intervals; seed {content['seed']}"
    )


def meaning_of_size(content: Content) -> str:
    parts, evidence = [], content["evidence"]
    for kind, words in _SIZES.items():
        if names := [name for name, each in evidence.items() if (each["kind"], each["size"]) == (kind, "n")]:
            parts.append(f"n {words if len(names) > 1 else f'{kind} of'} {', '.join(names)}")
    kept = [name for name, each in evidence.items() if each["size"] != "n" and each["kind"] != "nothing"]
    if kept:
        parts.append(f"as much as the study has of {', '.join(kept)}")
    return "; ".join(parts)


def truth_rows(content: Content) -> Rows:
    truth = content["truth"]
    rows: Rows = [("", "true value", "from")]
    for name, each in truth["parameters"].items():
        value = "" if each["value"] is None else digits.stated(each["value"], 6)
        rows.append((name, value, each["origin"] + ("" if each["inferred"] else "; known to the fit")))
    for key, value in truth["measures"].items():
        text = digits.near_one(1 - value, 4) if 0.9 < value < 1 else digits.stated(value, 6)
        rows.append((key, text, "the values above"))
    return rows


def prior_rows(content: Content) -> Rows:
    def text(prior: Content | None) -> str:
        if prior is None:
            return "wide, scaled to each repeat's data"
        numbers = [f"{key} {_plain(value)}" for key, value in prior.items() if key != "dist"]
        return f"{prior['dist']}: {', '.join(numbers)}"

    sets = content["priors"].items()
    return [("priors", "parameter", "prior"), *((label, n, text(p)) for label, own in sets for n, p in own.items())]


def _plain(value: object) -> str:
    return digits.stated(value, 4) if isinstance(value, int | float) else toml_value(value)


def _share(scores: Content, key: str, *, sign: str = "", error: bool = True) -> str:
    """In per cent."""
    if scores[key] is None:
        return digits.MISSING
    value, mcse = 100 * scores[key], 100 * scores[f"{key}_mcse"]
    if abs(value) >= 1e4:
        return f"{value:{sign}.2g}" + (f" ± {mcse:.1g}" if error else "")
    decimals = 1 if mcse >= 0.05 or not error else 2
    if mcse >= 5:
        decimals = 0
    return f"{value:{sign},.{decimals}f}" + (f" ± {mcse:,.{decimals}f}" if error else "")


def score_rows(cells: Sequence[Content], prior: str) -> Rows:
    rows: Rows = [("n", "interval", "coverage %", "too low %", "too high %", "none %", "width %", "bias %", "width")]
    for cell in cells:
        for place, (kind, own) in enumerate(cell["intervals"].items() if cell["prior"] == prior else ()):
            rows.append(
                (
                    "" if place else f"{cell['size']:,}",
                    TITLES[kind],
                    _share(own, "coverage"),
                    *(f"{100 * own[key]:.1f}" for key in ("too_low", "too_high", "missing")),
                    _share(own, "relative_width"),
                    _share(cell["estimates"][CENTRES[kind]], "relative_bias", sign="+"),
                    digits.number(own["median_width"]),
                )
            )
    return rows


def heading(content: Content, name: str, cells: Sequence[Content], prior: str) -> str:
    text = name + under(content, prior)
    if any(cell["of_shortfall"] for cell in cells):
        text += f" (width % and bias % are of {scale(name, cells)})"
    return text


def under(content: Content, prior: str) -> str:
    """Nothing where there is only one set of priors."""
    return f', under the priors "{prior}"' if len(content["priors"]) > 1 else ""


def scale(name: str, cells: Sequence[Content]) -> str:
    return f"1 - {name}" if any(cell["of_shortfall"] for cell in cells) else "the true value"


def parameter_rows(content: Content, prior: str) -> Rows:
    """Coverage alone."""
    rows: Rows = [("", "n", *TITLES.values())]
    for name, cells in content["parameters"].items():
        for place, cell in enumerate(each for each in cells if each["prior"] == prior):
            covered = [
                digits.MISSING if e["missing"] == 1 else _share(e, "coverage") for e in cell["intervals"].values()
            ]
            rows.append(("" if place else name, f"{cell['size']:,}", *covered))
    return rows


LEGEND = (
    "± is one Monte Carlo error. An interval that is too low lies wholly below the truth, and one that is too high "
    "wholly above it; with coverage and none, these add up to 100%. Width and bias are medians over the repeats, in "
    "per cent of the true value. The bias is the posterior median's beside a Bayesian interval, and maximum "
    "likelihood's beside the others; + means too high."
)


def precision(content: Content) -> Iterator[Block]:
    if content["precision"]:
        yield Heading(_precision_heading(content), 2)
        yield Items([precision_sentence(content, each) for each in content["precision"]])


def _precision_heading(content: Content) -> str:
    wanted, level = digits.percent(content["precision"][0]["wanted"]), digits.percent(content["interval"])
    return f"Evidence, in all, for a {level} HPD interval within ±{wanted} in half of all studies"


def precision_sentence(content: Content, answer: Content) -> str:
    key, names, evidence = answer["measure"], answer["observed"], content["evidence"]
    is_shortfall = any(cell["of_shortfall"] for cell in content["measures"][key])
    lead = key + (f" (as a share of 1 - {key})" if is_shortfall else "")
    if len(content["priors"]) > 1:
        lead += f', priors "{answer["prior"]}"'
    kinds = dict.fromkeys(evidence[name]["kind"] for name in names)
    units = " or ".join(each.removesuffix("s") if answer["size"] == 1 else each for each in kinds)
    of = f"{units} of each of {', '.join(names)}" if len(names) > 1 else f"{units} of {', '.join(names)}"
    others, limit = ", ".join(answer["others"]), _plus_minus(answer["limit"])
    if not names:
        verdict = "which is enough" if answer["status"] == "reached_already" else "whatever the size"
        return f"{lead}: it depends on nothing that is observed, and stays at {limit}, {verdict}."
    if answer["status"] == "unreachable":
        return f"{lead}: no number of {of} is enough. Were that known exactly, {others} would still leave {limit}."
    if answer["status"] == "beyond_search":
        return f"{lead}: not reached with {answer['largest_size']:,} {of}, where the search ended."
    if others:
        of += ", with the rest as in the study"
    return (
        f"{lead}: about {answer['size']:,} {of}. In "
        f"{answer['repeats']:,} fresh repeats, half were within {_plus_minus(answer['reached'])} and nine in ten "
        f"within {_plus_minus(answer['reached_by_90_percent'])}; the coverage was {_share(answer, 'coverage')}%."
    )


def _plus_minus(value: float | None) -> str:
    return "no finite interval" if value is None else f"±{digits.number(100 * value)}%"
