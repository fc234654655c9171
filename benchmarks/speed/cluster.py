"""The first answer from a chain of 820 states, beside Storm. Both start from a file in PRISM's language."""

import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from rows import Row, relative_difference, timed

import relmodels

WORK, BASELINE = "Availability of the workstation cluster, 820 states, from its file", "Storm's build and check"
SIZE = 4
# Each class: how many there are, the rate at which each fails, and that at which one is mended.
CLASSES = {
    "left": (SIZE, 1 / 500, 2),
    "right": (SIZE, 1 / 500, 2),
    "to_left": (1, 1 / 4_000, 0.25),
    "to_right": (1, 1 / 4_000, 0.25),
    "backbone": (1, 1 / 5_000, 0.125),
}


def cluster() -> str:
    """Of Haverkort, Hermanns and Katoen (2000). One repairer takes up a class that has a failure, and mends one."""
    lines = ["ctmc", "module cluster", f"busy : [0..{len(CLASSES)}] init 0;"]
    lines += [f"{name} : [0..{count}] init {count};" for name, (count, _, _) in CLASSES.items()]
    for number, (name, (count, failing, mending)) in enumerate(CLASSES.items(), 1):
        lines += [
            f"[] {name}>0 -> {name}*{failing} : ({name}'={name}-1);",
            f"[] busy=0 & {name}<{count} -> 10 : (busy'={number});",
            f"[] busy={number} & {name}<{count} -> {mending} : ({name}'={name}+1) & (busy'=0);",
        ]
    alone = [f"({side}={SIZE} & to_{side}=1)" for side in ("left", "right")]
    together = f"(left+right>={SIZE} & to_left=1 & to_right=1 & backbone=1)"
    return "\n".join([*lines, "endmodule", f'label "down" = !({" | ".join([*alone, together])});'])


def storm(path: Path) -> float:
    import stormpy

    program = stormpy.parse_prism_program(str(path))
    properties = stormpy.parse_properties('LRA=? [!"down"]', program)
    model = stormpy.build_model(program, properties)
    return stormpy.model_checking(model, properties[0], only_initial_states=True).get_value(model.initial_states[0])


def rows() -> Iterator[Row]:
    if not find_spec("stormpy"):
        yield Row(WORK, BASELINE, at_most=1, skipped="stormpy is not installed")
        return
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "cluster.prism")).write_text(cluster())
        (for_storm := Path(folder, "storm.prism")).write_text(cluster().replace("[] ", "<> "))  # its sign for a rate
        ours = timed(lambda: relmodels.load(path, down="down").evaluate("availability"))
        theirs = timed(lambda: storm(for_storm))
    difference = relative_difference(ours.answer, theirs.answer)
    yield Row(WORK, BASELINE, ours.seconds, theirs.seconds, at_most=1, difference=difference, tolerance=1e-6)
