"""What each kind of interval means."""

from collections.abc import Iterator

from bayesrel.report import digits
from bayesrel.report.blocks import Block, Definitions, Heading
from bayesrel.report.words.quantities import measures_of
from bayesrel.results.result import Result

_BAYESIAN = (
    "Given the model, the priors and the data, the true value is in the credible interval with {level} probability. "
    "The answer and the curves give the equal-tailed interval, which is as likely to be too low as too high. The HPD "
    "(highest posterior density) interval is the shortest credible interval, and is shaded under each posterior; on a "
    "logarithmic axis it need not look so. When it misses an availability, it is mostly too hopeful. “About” gives the "
    "median: the value is as likely to be above it as below. A credible interval is no guarantee, and does not say "
    "where single lives will fall."
)
_ASYMPTOTIC = (
    "The maximum-likelihood estimate from the data alone, with an approximate confidence interval. Over many studies, "
    "about {level} of such intervals hold the true value, which is not a probability for this one. It is rough when "
    "there are few events."
)
_FUZZY = (
    "The least and greatest values that the parameters’ fuzzy numbers allow, with all of them free to be at their "
    "worst together. The core holds the fully plausible values and the support all possible ones; the Yager index is "
    "their average over all levels. Membership is a degree of plausibility, not a probability. A target’s possibility "
    "is how plausible it is that the target is met, and its necessity how implausible it is that it is missed. The cut "
    "at a level α holds the values that are at least that plausible. It is no confidence interval: more data do not "
    "narrow an expert’s range, and it is only as good as the expert."
)
_CUT_PROBABILITY = (
    "The posterior probability that the true value lies in that cut. A low one for the support means that the two "
    "analyses part, or that the data are much vaguer than the expert. It does not say which is right."
)
_PREDICTION = (
    "What happens in the period itself falls in it with {level} probability. It is wider than the credible interval of "
    "a long-run average, since it also allows for the luck of that one period."
)
_HYBRID = (
    "Parameters with data are drawn from their posterior, while those that only an expert speaks for stay fuzzy. A "
    "probability is then known only between a lower and an upper bound, which hold for every distribution that the "
    "expert’s ranges allow. The gap between them is what the expert leaves open, and no error of the calculation."
)


def page(result: Result) -> Iterator[Block]:
    level = digits.percent(result.record.setting.interval)
    terms = [
        ("Bayesian", _BAYESIAN.format(level=level)),
        ("Asymptotic", _ASYMPTOTIC.format(level=level)),
        ("Fuzzy", _FUZZY),
        ("The probability of a cut", _CUT_PROBABILITY),
    ]
    if any(each.has_hybrid for each in measures_of(result)):
        terms.append(("Hybrid", _HYBRID))
    if result.record.forecast or any("next_year" in each for each in result.record.targets):
        terms.append(("Prediction interval", _PREDICTION.format(level=level)))
    yield Heading("How to read the intervals", anchor="terms")
    yield Definitions(terms)
