"""What a failed check of a parameter's residuals means, and which model to try next."""

from bayesrel.checks.check import Check
from bayesrel.inference.parameter_model import ParameterModel
from relmodels.errors import toml_key


def trend_advice(check: Check, target: str) -> str:
    trend = "power_law" if check.details["axis"] == "age" else "log_linear"
    return f'To fit the change, set trend = "{trend}" under [parameters.{toml_key(target)}] (--trend {trend}).'


def of_residuals(check: Check, parameter: ParameterModel, finding: str, measures: str) -> tuple[str, bool] | None:
    """The message and whether it is serious; or None where it is the same as for a constant."""
    is_widened = any(each.dispersion > 1 for each in parameter.datasets)
    intervals = "The intervals were widened" if is_widened else "The intervals may be too narrow"
    if check.code == "trend_misfit":
        others = [each for each in ("change_point", "random_walk") if each.replace("_", " ") not in check.finding]
        advice = " or ".join(f'trend = "{each}" (--trend {each})' for each in others)
        return f"{finding}. {intervals}, but the estimates for {measures} may be far out. Try {advice}.", True
    if check.code == "overdispersed":
        text = (
            f"for {parameter.label}, {finding}, even after its fitted terms. {intervals}. To tell them from each "
            'other, add a covariate, or set pooling = "partial".'
        )
        return text, not is_widened
    if check.code == "not_exponential" or (check.code == "poor_fit" and check.details["assumed"] == "exponential"):
        text = f"the {check.subject} do not vary as the model of {parameter.label} says ({check.p_value_text})."
        if parameter.family != "exponential":
            return f"{text} So {measures} may be far out. Try another `dist`.", True
        advice = 'If repairs renew a unit in part, try trend = "kijima_1"; for separate lives, try dist = "weibull".'
        return f"{text} {intervals}, and {measures} may be out. {advice}", True
    return None
