"""A calibration as plain text."""

from bayesrel.calibration.result import Calibration
from bayesrel.report.calibration import calibration_words as words
from bayesrel.report.layout import columns, note_text, printable, wrap


def render(result: Calibration) -> str:
    """Everything but the warnings, which belong on standard error."""
    content = result.to_dict()
    blocks = [
        [
            *([content["title"]] if content["title"] else []),
            f"Model: {words.model(content)}",
            wrap(words.effort(content), "Calibration: "),
            wrap(words.meaning_of_size(content), "Size n: "),
        ],
        ["Truth", *columns(words.truth_rows(content))],
        ["Priors", *columns([row[len(content["priors"]) == 1 :] for row in words.prior_rows(content)[1:]])],
    ]
    blocks += [
        [words.heading(content, key, cells, prior), *columns(words.figure_rows(cells, prior))]
        for key, cells in content["measures"].items()
        for prior in content["priors"]
    ]
    for prior in content["priors"]:
        under = f', under the priors "{prior}"' * (len(content["priors"]) > 1)
        blocks.append([f"Coverage % of the parameters{under}", *columns(words.parameter_rows(content, prior))])
    if content["precision"]:
        answers = [wrap(words.precision_sentence(content, each), "  - ") for each in content["precision"]]
        blocks.append([words.precision_heading(content), *answers])
    notes = [note_text(note) for note in result.notes if note.level != "warning"]
    blocks.append(["Notes", wrap(words.LEGEND, "  - "), *notes])
    return printable("\n\n".join("\n".join(block) for block in blocks))
