"""The points of the plots that set each fitted trend, distribution and effect beside its data."""

from collections import defaultdict

import numpy as np

from bayesrel.inference.fitted import Fitted
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.posterior import Posterior
from bayesrel.logs.kinds.lifetimes import LifetimesLog
from bayesrel.results.charts import Chart, Series
from bayesrel.results.record import Record
from bayesrel.study.recording.charts import lives, trends
from bayesrel.study.recording.charts.bands import Style
from bayesrel.study.study import Study
from relmodels.aliases import Array

_DRAWS = 1_000
_MOST_EFFECTS = 40


def charts_of(study: Study, posterior: Posterior, record: Record) -> list[Chart]:
    """A parameter that a decision has set is left out."""
    style, decided = Style(record.setting.time_unit, posterior.level), study.decision.decided if study.decision else ()
    known: dict[str, Array | float] = {**posterior.fixed, **posterior.draws, **posterior.coefficients}
    places = np.linspace(0, posterior.size - 1, min(posterior.size, _DRAWS)).astype(int)
    charts, by_target = list[Chart](), defaultdict[str, list[Fitted]](list)
    with np.errstate(all="ignore"):
        for parameter in posterior.model.parameters:
            if not known.keys() >= {*parameter.arguments} or {*decided} & {*parameter.fields.values()}:
                continue
            if parameter.trend:
                charts += trends.charts(Fitted.of(parameter, known, places), style)
            elif _is_of_lives(study, parameter):
                by_target[parameter.name].append(Fitted.of(parameter, known, places))
        for fits in by_target.values():
            charts += lives.charts(fits, style)
    return charts + _of_effects(posterior, record, style)


def _is_of_lives(study: Study, parameter: ParameterModel) -> bool:
    """A constant rate counts only where it stands for a list of lives."""
    first, slot = parameter.datasets[0], study.system.slots.get(parameter.name)
    if parameter.groups or first.by_mean or not first.is_fitted or (slot and not slot.is_time):
        return False
    if any(each.observations.times is None for each in parameter.datasets):
        return False
    return parameter.family != "exponential" or (isinstance(first.log, LifetimesLog) and first.log.is_of_lives)


def _of_effects(posterior: Posterior, record: Record, style: Style) -> list[Chart]:
    names = [each.name for own in posterior.model.parameters for effect in own.effects for each in effect.reported]
    series = []
    for place, name in enumerate(names[:_MOST_EFFECTS]):
        bayes = record.parameters[name].estimates["bayes"]
        series.append(Series(name, "interval", 1, [bayes["median"]], [-place], bayes["eti"][:1], bayes["eti"][1:]))
    caption = (
        f"Medians with {style.interval}s. At 0 a covariate makes no difference. Above 0 a rate is higher, but a life "
        "is longer. A number's effect is for each of its own units."
    )
    if len(names) > _MOST_EFFECTS:
        caption += f" These are the first {_MOST_EFFECTS} of {len(names)}."
    title, label = "The effects of the covariates", "effect on the log of the rate or life"
    return [Chart("effects", "", title, caption, label, "", "linear", "linear", series)] if series else []
