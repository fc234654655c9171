"""The JSON Schema of `Result.to_dict()`. Its objects are open, since later releases may add keys."""

import copy

from bayesrel.results.json_format import FORMAT

type Schema = dict[str, object]


def _of(*kinds: str, **keywords: object) -> Schema:
    return {"type": kinds[0] if len(kinds) == 1 else list(kinds), **keywords}


def _object(description: str, required: Schema, optional: Schema | None = None) -> Schema:
    return _of("object", description=description, required=list(required), properties=required | (optional or {}))


def _list(items: Schema) -> Schema:
    return _of("array", items=items)


def _map(values: Schema) -> Schema:
    return _of("object", additionalProperties=values)


def _ref(name: str) -> Schema:
    return {"$ref": f"#/$defs/{name}"}


def _or_null(schema: Schema) -> Schema:
    return {"anyOf": [schema, _of("null")]}


def _all(schema: Schema, names: str) -> Schema:
    return dict.fromkeys(names.split(), schema)


_TEXT, _FLAG, _COUNT, _NUMBER = _of("string"), _of("boolean"), _of("integer", minimum=0), _of("number")
_ESTIMATE, _INTERVAL, _SHARE, _NAMES = _ref("figure"), _ref("interval"), _ref("share"), _list(_TEXT)
_NAMED = {"meaning": _TEXT, "unit": {"enum": ["time", "rate", "probability", "other"]}}
_STATUS = _list({"enum": ["corner", "interior", "infinite", "not_converged"]})

_BLOCKS = {
    "figure": _of("number", "null", description="It is null where it does not exist or is infinite. A note says why."),
    "interval": _list(_ESTIMATE) | {"description": "The low end, then the high one.", "minItems": 2, "maxItems": 2},
    "share": _of("number", minimum=0, maximum=1),
    "bayes": _object(
        "The posterior. hdi is the shortest credible interval and eti the equal-tailed one; the limits are one-sided.",
        _all(_ESTIMATE, "mean median sd lower_limit upper_limit") | _all(_INTERVAL, "hdi eti"),
        _all(_ESTIMATE, "mcse_mean r_hat ess_bulk ess_tail") | {"mcse_eti": _INTERVAL},
    ),
    "asymptotic": _object(
        "Maximum likelihood. wald is the confidence interval ± z·se, and interval the same on the log or logit scale.",
        _all(_ESTIMATE, "estimate se") | _all(_or_null(_INTERVAL), "wald interval"),
    ),
    "exact": _object(
        "Poisson or binomial confidence limits, or those of a Weibull with a known shape.",
        {"interval": _INTERVAL} | _all(_ESTIMATE, "lower_limit upper_limit"),
    ),
    "fuzzy": _object(
        "The cut at each level of alpha, and for a measure the parameter values that attain its ends.",
        {"alpha": _list(_SHARE), "converged": _FLAG}
        | _all(_list(_ESTIMATE), "lower upper")
        | _all(_ESTIMATE, "yager centroid mean_of_maxima")
        | _all(_INTERVAL, "support core"),
        {"trapezoid": _or_null(_list(_NUMBER)), "values": _list(_NUMBER), "memberships": _list(_SHARE)}
        | _all(_map(_list(_ESTIMATE)), "lower_at upper_at")
        | _all(_STATUS, "lower_status upper_status"),
    ),
    "comparison": _object(
        "How far the posterior and the fuzzy cuts agree.",
        {"agreement": {"enum": ["agree", "strained", "disagree", "same_source"]}, "expert_conflict": _FLAG}
        | {"cut_probability": _list(_SHARE)}
        | _all(_SHARE, "overlap support_probability core_probability"),
        {"conflicting": _NAMES, "drivers": _list(_ref("driver"))},
    ),
    "driver": _object(
        "A parameter's part in moving the fuzzy estimate away from the Bayesian one.",
        {"parameter": _TEXT, "share": _SHARE, "direction": {"enum": ["raises", "lowers"]}}
        | _all(_ESTIMATE, "bayes fuzzy"),
    ),
    "hybrid": _object(
        "Bounds on the median, and an interval of at least the study's probability.",
        _all(_NAMES, "fuzzy_parameters random_parameters")
        | _all(_INTERVAL, "median interval")
        | {"draws": _COUNT, "converged": _FLAG},
    ),
    "parameter": _object(
        "One that is inferred has bayes and asymptotic. Any other has a value, null if nothing settles it.",
        _NAMED | {"evidence": _or_null(_map(_ESTIMATE))},
        {name: _ref(name) for name in ("bayes", "asymptotic", "fuzzy", "comparison", "prior", "mean_time")}
        | {"textbook": _ref("textbook"), "observed": _ref("observed"), "widening": _list(_ref("widening"))}
        | {"exact": _or_null(_ref("exact"))}
        | _all(_ESTIMATE, "value dispersion decided")
        | {"rank": _COUNT},
    )
    | {"anyOf": [{"required": ["bayes", "asymptotic"]}, {"required": ["value"]}]},
    "textbook": _object("The posterior with no widening.", {"median": _ESTIMATE} | _all(_INTERVAL, "eti hdi")),
    "observed": _object("The value that a log shows directly, with no model.", {"value": _ESTIMATE}),
    "widening": _object(
        "One way in which a log varies more than the model allows. The largest factor is first.",
        {"cause": _TEXT} | _all(_ESTIMATE, "factor p_value"),
    ),
    "mean_time": _object(
        "One over a rate, such as its MTBF or MTTR. estimate and interval are by maximum likelihood.",
        {},
        _all(_ESTIMATE, "value median estimate") | _all(_or_null(_INTERVAL), "eti interval core support"),
    ),
    "prior": _object("Its other keys are the fields of its family.", _all(_TEXT, "dist source")),
    "measure": _object(
        "Within 1e-9 of 1, a probability also has its complement: one minus it, with the name of that measure.",
        _NAMED | {name: _ref(name) for name in ("bayes", "asymptotic")},
        {name: _ref(name) for name in ("fuzzy", "comparison", "textbook", "observed")}
        | {"hybrid": _or_null(_ref("hybrid")), "complement": _ref("measure"), "name": _TEXT, "exact": _ref("exact")}
        | {"sensitivity": _list(_ref("sensitivity")), "variance_scale": {"enum": ["own", "log"]}}
        | {"rank": _COUNT}
        | {"fleet_average": _object("Over a pooled study's known groups.", {"median": _ESTIMATE, "eti": _INTERVAL})},
    ),
    "sensitivity": _object(
        "What a parameter does to a measure. A share is null where the parameter has no spread of that kind.",
        {"parameter": _TEXT, "elasticity": _ESTIMATE} | _all(_or_null(_SHARE), "variance_share width_share"),
        {"complement_elasticity": _ESTIMATE},
    ),
    "group": _object(
        "A group of a partially pooled study.",
        {"parameters": _map(_ref("parameter")), "measures": _map(_ref("measure"))},
    ),
    "target": _object(
        "A requirement on a measure, and the degrees to which it is met.",
        {"measure": _TEXT} | _all(_SHARE, "probability possibility necessity"),
        _all(_NUMBER, "min max")
        | _all(_SHARE, "lower_probability upper_probability")
        | {"next_year": _ref("next_year")},
    )
    | {"anyOf": [{"required": ["min"]}, {"required": ["max"]}]},
    "log": _object(
        "A log and the account of its rows. Its other keys are the totals for its kind.",
        _all(_TEXT, "file kind")
        | {"feeds": _NAMES, "columns": _map(_TEXT), "rows": _map(_COUNT) | {"required": ["read", "filtered", "used"]}},
        {"skipped": _list(_object("A row that cannot be right.", {"row": _of("integer"), "cause": _TEXT}))}
        | {"headers": _list(_object('A column, and its role or "not read".', _all(_TEXT, "header role")))}
        | {"time_basis": {"enum": ["calendar", "running", "as logged"]}}
        | {"filters": _map({"enum": ["units", "period", "causes"]})},
    ),
    "check": _object(
        "A test of an assumption. Its other keys are its own statistics.",
        _all(_TEXT, "code subject")
        | {"parameters": _NAMES, "log": _of("string", "null"), "failed": _FLAG}
        | _all(_ESTIMATE, "p_value threshold"),
        {"affects": _NAMES, "message": _TEXT},
    ),
    "note": _object(
        "A warning is a note that could change the answer.",
        _all(_TEXT, "code message") | {"level": {"enum": ["warning", "info"]}},
        {"summary": _TEXT, "parameters": _NAMES, "log": _of("string", "null"), "values": _map(_ESTIMATE)},
    ),
}

_SPREAD = _all(_ESTIMATE, "mean median") | {"eti": _INTERVAL}
_OUTCOME = _ref("course")
_DECISION = {
    "decision": _object(
        "best and value are null where nothing is feasible. describes says which design the measures are of.",
        _all(_TEXT, "objective sense criterion method")
        | {"best": _of("object", "null"), "value": _ESTIMATE, "exhaustive": _FLAG, "cut": _SHARE, "units": _map(_TEXT)}
        | {"over": _map(_of("array")), "constraints": _list(_of("object"))}
        | {"describes": {"enum": ["best", "current", "closest"]}},
        {"choices": _map(_OUTCOME), "alternatives": _list(_OUTCOME), "current": _OUTCOME, "closest": _OUTCOME}
        | {"on_bound": _map({"enum": ["lower", "upper"]}), "near_best": _map(_of("array"))}
        | {"near_best_tolerance": _SHARE, "curves": _list(_ref("decision_curve"))}
        | {
            "information": _object("The gain from knowing.", {"all": _ref("worth"), "parameters": _list(_ref("worth"))})
        },
    ),
    "course": _object(
        "A design, and its objective and constraints on the posterior. value and admissible are by a criterion.",
        {"design": _of("object"), "feasible": _FLAG, "constraints": _list(_ref("constraint"))} | _SPREAD,
        _all(_ESTIMATE, "value regret")
        | {"name": _TEXT, "admissible": _FLAG, "probability_best": _SHARE, "targets": _list(_SHARE)}
        | {"gain": _object("An improvement on the stated design, draw by draw.", _SPREAD | {"probability": _SHARE})},
    ),
    "constraint": _object(
        "A constrained measure, and the probability that it keeps to its limits.",
        {"measure": _TEXT, "probability": _SHARE, "met": _FLAG} | _SPREAD,
    ),
    "decision_curve": _object(
        "The measure named by of at each x, with its equal-tailed band. best is the place of the chosen design.",
        {"along": _TEXT, "kind": {"enum": ["number", "whole", "words", "measure"]}, "x": _of("array"), "best": _COUNT}
        | {"of": _TEXT, "feasible": _list(_FLAG)}
        | _all(_list(_ESTIMATE), "value lower upper"),
    ),
    "worth": _object("An expected gain and its standard error.", _all(_ESTIMATE, "value se"), {"parameter": _TEXT}),
}

_STRUCTURE = {
    "structure": _object(
        "A fault tree, block diagram or network. The importances are to measure, and variance shares of variance_of.",
        {"form": _TEXT, "importance": _list(_ref("importance")), "cut_set_count": _or_null(_COUNT)}
        | _all(_COUNT, "events nodes draws")
        | _all(_of("string", "null"), "measure variance_of")
        | {"cut_sets": _list(_object("One of the likeliest.", {"events": _NAMES, "probability": _ref("spread")}))}
        | {"sil": _list(_ref("integrity")), "outline": _list(_of("object"))},
        {"network": _of("object")},
    ),
    "spread": _object("A posterior median and its equal-tailed interval.", {"median": _ESTIMATE, "eti": _INTERVAL}),
    "importance": _object(
        "An event, the most critical first. owner is its class. variance_share is its part of its parameters' shares.",
        _all(_TEXT, "event owner")
        | _all(_ref("spread"), "probability birnbaum criticality raw rrw")
        | {"fussell_vesely": _or_null(_ref("spread")), "variance_share": _or_null(_SHARE)},
    ),
    "integrity": _object(
        "For the safety integrity levels 1 to 4, the probability of that band, and of that or a better one.",
        {"measure": _TEXT} | _all(_list(_SHARE), "within at_least"),
    ),
}

_TOTALS: Schema = {"failures": _ref("prediction"), "downtime": _or_null(_ref("prediction"))}
_SERIES = _list(_ESTIMATE)
_FORECAST = {
    "forecast": _object(
        "Totals over the units in the horizon. system has those of one system, and textbook those with no widening.",
        _TOTALS
        | {"horizon": _NUMBER, "units": _COUNT, "of": {"enum": ["units", "systems"]}, "replace": _FLAG}
        | {"clock": {"enum": ["calendar", "running"]}, "method": _TEXT, "spares": _ref("spares"), "fan": _ref("fan")},
        _all(_object("Failures and downtime.", _TOTALS), "system textbook")
        | {"probability_steady": _SHARE, "targets": _list(_ref("period_target"))}
        | {"past": _object("The log's cumulative count, at times before its end.", _all(_SERIES, "time count"))},
    ),
    "prediction": _object(
        "A predictive distribution. eti is its equal-tailed prediction interval.",
        _SPREAD | {"probability_zero": _SHARE},
        {"sd": _ESTIMATE},
    ),
    "spares": _object(
        "The least stock that lasts with the probability service_level, and the level that it reaches.",
        {"stock": _COUNT} | _all(_SHARE, "level service_level"),
        _all(_ESTIMATE, "lead_time fill_rate"),
    ),
    "fan": _object(
        "The count of failures from now on. A band is its lower line, then its upper.",
        _all(_SERIES, "time median") | _all(_list(_SERIES), "quartiles eti"),
    ),
    "period_target": _object(
        "The probability that one system meets a target within the horizon, and that the fleet's average does.",
        {"measure": _TEXT, "probability": _SHARE},
        _all(_NUMBER, "min max") | {"fleet_probability": _SHARE},
    ),
    "next_year": _object(
        "The probability that one system meets the target within a single year, and its downtime in that year.",
        {"probability": _SHARE, "downtime": _or_null(_ref("prediction"))},
    ),
}

_RESULT = _object(
    "What `bayesrel run --json` prints. Rates and times are in time_unit, and intervals have the probability interval.",
    {
        "format": {"const": FORMAT},
        **_all(_TEXT, "title time_unit"),
        "interval": _SHARE,
        "model": _object("The model that the measures are of.", {"name": _TEXT, "structure": _of("object")}),
        "sampling": _object(
            "draws is the total over the chains. divergences is null without MCMC.",
            {"sampler": _TEXT, "divergences": _or_null(_COUNT)} | _all(_COUNT, "chains draws seed"),
        ),
        "logs": _list(_ref("log")),
        "parameters": _map(_ref("parameter")),
        "measures": _map(_ref("measure") | {"required": ["fuzzy", "comparison", "hybrid"]}),
        "targets": _list(_ref("target")),
        "fits": _list(
            _object("A likelihood that is more than a count.", {"parameters": _NAMES, "log_likelihood": _ESTIMATE})
        ),
        "checks": _list(_ref("check")),
        "notes": _list(_ref("note")),
    },
    {"groups": _map(_ref("group"))} | {name: _ref(name) for name in ("decision", "forecast", "structure")},
)


def result_schema() -> Schema:
    """The JSON Schema (draft 2020-12) that `Result.to_dict()` and ``bayesrel run --json`` follow."""
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"bayesrel result, format {FORMAT}"}
    return copy.deepcopy(head | _RESULT | {"$defs": _BLOCKS | _DECISION | _FORECAST | _STRUCTURE})
