"""The ready-made models, a module each. A solver that serves only one model is in that model's sub-package."""

import importlib
from dataclasses import replace

from relmodels.catalogue.entry import Entry
from relmodels.core.system import System
from relmodels.errors import InputError, unknown

# Each model's module, which holds its ENTRY, or the ENTRIES of several. A leading dot stands for this package.
MODELS = {
    "repairable_unit": ".repairable_unit",
    "general_unit": ".general_unit",
    "k_out_of_n": ".k_out_of_n",
    "warm_standby": ".warm_standby",
    "deteriorating_spares_machine_repair": ".deteriorating_spares",
    "deteriorating_spares_phase_type_repair": ".deteriorating_spares",
    "two_stage_hierarchical_repair": ".two_stage_hierarchical_repair",
    "standby_admission_control": ".standby_admission_control",
    "standby_coverage_reboot": ".standby_coverage_reboot",
    "inspected_deterioration": ".inspected_deterioration",
    "k_out_of_n_series_copula_repair": ".k_out_of_n_series_copula_repair",
    "series_parallel_repair_crew_allocation": ".series_parallel_repair_crew_allocation",
    "calendar_inspection_competing_modes": ".calendar_inspection_competing_modes",
    "inspected_k_out_of_n_competing_modes": ".inspected_k_out_of_n_competing_modes",
    "inspected_k_out_of_n_degraded_state": ".inspected_k_out_of_n_degraded_state",
    "shrinking_interval_inspection": ".shrinking_interval_inspection",
    "sequential_inspection_degradation_shock": ".sequential_inspection_degradation_shock",
    "imperfect_inspection_mixed_failures": ".imperfect_inspection_mixed_failures",
    "periodic_inspection_downtime_threshold": ".periodic_inspection_downtime_threshold",
    "cold_standby_general_times": ".cold_standby_general_times",
    "shock_count_healing": ".shock_count_healing",
    "shock_damage_self_healing": ".shock_damage_self_healing",
}


def names() -> list[str]:
    """The names of the catalogue's models."""
    return list(MODELS)


def describe(name: str) -> Entry:
    """A model's entry. Its module and its solvers are imported only now, so that a run waits for no other model."""
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(unknown("model", name, MODELS))
    module = importlib.import_module(MODELS[name], __name__)
    entries: list[Entry] = getattr(module, "ENTRIES", None) or [module.ENTRY]
    return next(entry for entry in entries if entry.name == name)


def get(name: str, /, **structure: object) -> System:
    """A catalogue model with its structure fixed. An option left out takes its default.

    Examples
    --------
    >>> import relmodels
    >>> plant = relmodels.get("warm_standby", n_standby=1)
    >>> print(round(plant.evaluate("mttf"), 4))
    27.6434
    """
    entry = describe(name)
    options = entry.structure.parse(structure)
    system = entry.build(options)
    used = {key: value for key, value in options if key not in getattr(options, "unused", ())}
    traits = replace(system.traits, independent_units=entry.independent_units(options), example_defaults=True)
    return system.replace(name=name, structure=used, traits=traits)


def sketch(entry: Entry) -> System:
    """An instance that is small enough to draw."""
    options = entry.structure.model_fields
    system = get(entry.name, **{key: value for key, value in entry.sketch.items() if key in options})
    return system.specialise({key: value for key, value in entry.sketch.items() if key not in options})[0]
