"""The ready-made models, a file each."""

from typing import Any

from relmodels.catalogue import (
    calendar_inspection_competing_modes,
    cold_standby_general_times,
    deteriorating_spares,
    general_unit,
    imperfect_inspection_mixed_failures,
    inspected_deterioration,
    inspected_k_out_of_n_competing_modes,
    inspected_k_out_of_n_degraded_state,
    k_out_of_n,
    k_out_of_n_series_copula_repair,
    periodic_inspection_downtime_threshold,
    repairable_unit,
    sequential_inspection_degradation_shock,
    series_parallel_repair_crew_allocation,
    shock_count_healing,
    shock_damage_self_healing,
    shrinking_interval_inspection,
    standby_admission_control,
    standby_coverage_reboot,
    two_stage_hierarchical_repair,
    warm_standby,
)
from relmodels.catalogue.entry import Entry
from relmodels.errors import InputError, unknown
from relmodels.system import System

_ENTRIES = {
    entry.name: entry
    for entry in (
        repairable_unit.ENTRY,
        general_unit.ENTRY,
        k_out_of_n.ENTRY,
        warm_standby.ENTRY,
        *deteriorating_spares.ENTRIES,
        two_stage_hierarchical_repair.ENTRY,
        standby_admission_control.ENTRY,
        standby_coverage_reboot.ENTRY,
        inspected_deterioration.ENTRY,
        k_out_of_n_series_copula_repair.ENTRY,
        series_parallel_repair_crew_allocation.ENTRY,
        calendar_inspection_competing_modes.ENTRY,
        inspected_k_out_of_n_competing_modes.ENTRY,
        inspected_k_out_of_n_degraded_state.ENTRY,
        shrinking_interval_inspection.ENTRY,
        sequential_inspection_degradation_shock.ENTRY,
        imperfect_inspection_mixed_failures.ENTRY,
        periodic_inspection_downtime_threshold.ENTRY,
        cold_standby_general_times.ENTRY,
        shock_count_healing.ENTRY,
        shock_damage_self_healing.ENTRY,
    )
}


def names() -> list[str]:
    """The names of the catalogue's models."""
    return list(_ENTRIES)


def describe(name: str) -> Entry:
    """A model's entry."""
    if not isinstance(name, str) or name not in _ENTRIES:
        raise InputError(unknown("model", name, _ENTRIES))
    return _ENTRIES[name]


def get(name: str, /, **structure: Any) -> System:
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
    system.name, system.structure = (
        name,
        {key: value for key, value in options if key not in getattr(options, "unused", ())},
    )
    system._independent_units = entry.independent_units(options)
    return system


def sketch(entry: Entry) -> System:
    """An instance that is small enough to draw."""
    options = entry.structure.model_fields
    system = get(entry.name, **{key: value for key, value in entry.sketch.items() if key in options})
    return system._specialise({key: value for key, value in entry.sketch.items() if key not in options})[0]
