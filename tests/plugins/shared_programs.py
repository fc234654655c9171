"""Tests that build the same graph share one compiled program.

Most tests make their own model, and PyTensor takes far longer to rewrite its graph than the test takes to run it. Each
graph is still built by the code under test, and each distinct one is compiled by it.
"""

import hashlib

import numpy as np
import pytest
from pytensor.graph import Constant
from pytensor.graph.traversal import toposort

from relmodels._backend import compiled


def structure(inputs, outputs):
    """A value that is equal for two graphs only if they apply equal operations to equal constants in the same order."""
    places = {each: place for place, each in enumerate(inputs)}

    def source(variable):
        if isinstance(variable, Constant):
            data = variable.data
            if isinstance(data, np.ndarray | np.generic):
                return variable.type, data.shape, hashlib.sha256(data.tobytes()).digest()
            return variable.type, repr(data)
        return places.get(variable, variable)  # a shared variable equals only itself

    steps = []
    for node in toposort(outputs, blockers=inputs):
        steps.append((node.op, *map(source, node.inputs)))
        places |= {each: (len(steps), place, each.type) for place, each in enumerate(node.outputs)}
    return tuple(each.type for each in inputs), tuple(steps), tuple(map(source, outputs))


@pytest.fixture(scope="session", autouse=True)
def _shared_programs():
    programs, compile_anew = {}, compiled._compile

    def compile_once(inputs, outputs):
        key = structure(inputs, outputs)
        if (program := programs.get(key)) is None:
            program = programs[key] = compile_anew(inputs, outputs)
        return program

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "_compile", compile_once)
        yield
