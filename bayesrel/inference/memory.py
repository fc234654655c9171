"""The memory that a posterior's draws take, which is known before any is made."""

from bayesrel.inference.model import Model
from bayesrel.wording import plural
from relmodels._backend import memory

_WORKING_COPIES = 6  # of one quantity's draws, while it is summarised


def require_room(model: Model, draws: int, n_measures: int) -> None:
    sampled = {name for block in model.blocks for name in (*block.names, *block.reported)}
    n_parameters = len(model.exact) + len(sampled) + len(model.group_effects)
    memory.require(
        draws * (n_parameters + n_measures + _WORKING_COPIES),
        f"draws: {draws:,} draws of {plural(n_parameters, 'parameter')} and {plural(n_measures, 'measure')}",
        "Ask for fewer draws.",
    )
