"""Write docs/models/NAME.md for each catalogue model, from its code and its text. Run: make pages"""

from pathlib import Path

import relmodels
from bayesrel.report import model_facts
from bayesrel.report.model_facts import Rows
from relmodels.catalogue import describe

FOLDER = Path(__file__).parent.parent / "docs" / "models"


def table(rows: Rows) -> str:
    header, *body = rows
    lines = [
        [each.capitalize() for each in header],
        ["---"] * len(header),
        *([f"`{row[0]}`", *row[1:]] for row in body),
    ]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def mermaid(diagram: model_facts.Diagram) -> str:
    number = {state: i for i, state in enumerate(diagram.states)}
    lines = [f'  s{i}[["{state}"]]' if state in diagram.down else f'  s{i}(["{state}"])' for state, i in number.items()]
    lines += [f'  s{number[a]} -->|"{rate.replace(" * ", " × ")}"| s{number[b]}' for a, b, rate in diagram.transitions]
    return "\n".join(["```mermaid", "flowchart TD", *lines, "```"])


def page(name: str) -> str:
    entry, system, prose, diagram = (
        describe(name),
        relmodels.get(name),
        model_facts.prose(name),
        model_facts.diagram(name),
    )
    start = f"It starts in “{diagram.states[0]}”, and is down in the square states."
    sections = {
        **({"When to use it": prose.pop("When to use it")} if "When to use it" in prose else {}),
        "States": f"{diagram.caption}. {start}\n\n{mermaid(diagram)}",
        **({"Structure": table(rows)} if (rows := model_facts.structure_rows(system)) else {}),
        "Parameters": table([*model_facts.parameter_rows(system), *model_facts.other_parameter_rows(system)]),
        "Measures": table(model_facts.measure_rows(system)),
        **prose,
    }
    head = f"<!-- Written by `make pages` from the catalogue. -->\n# {name}\n\n{entry.summary}"
    if entry.source:
        head += f" Source: {entry.source}."
    return "\n\n".join([head, *(f"## {heading}\n\n{body}" for heading, body in sections.items())]) + "\n"


if __name__ == "__main__":
    for each in relmodels.names():
        (FOLDER / f"{each}.md").write_text(page(each), encoding="utf-8")
