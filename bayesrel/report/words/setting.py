"""A result's model and sampling in words."""

from bayesrel.inference.sampling import SUPPLIED
from bayesrel.results.estimates import ModelIdentity, convergence_of
from bayesrel.results.result import Result
from bayesrel.wording import plural

_WITHOUT_CHAINS = {
    "exact": "independent draws from the exact posterior",
    "grid": "draws from the posterior as tabulated on a grid",
    "importance": "draws by adaptive importance sampling",
    "grid+importance": "draws, of some parameters from a grid and of others by adaptive importance sampling",
}


def model_name(result: Result) -> str:
    return model_text(result.record.setting.model)


def model_text(model: ModelIdentity) -> str:
    options = ", ".join(f"{key} = {toml_value(value)}" for key, value in model["structure"].items())
    return f"{model['name']} ({options})" if options else model["name"]


def sampling(result: Result) -> str:
    sample, seed = result.record.sampling, result.record.setting.seed
    if not result.record.draws:
        return "every parameter is known exactly, so nothing was sampled"
    if sample.sampler == SUPPLIED and not sample.is_mcmc:
        return f"{sample.size:,} supplied draws"
    if not sample.is_mcmc:
        return f"{sample.shape[1]:,} {_WITHOUT_CHAINS[sample.sampler]}, seed {seed}"
    checked = [
        found
        for q in (*result.record.parameters.values(), *result.record.measures.values())
        if "bayes" in q.estimates and (found := convergence_of(q.estimates["bayes"]))
    ]
    text = f"{sample.shape[0]} chains of {sample.shape[1]:,} draws by {sample.sampler}, seed {seed}"
    if sample.sampler == SUPPLIED:
        text = f"{plural(sample.shape[0], 'chain')} of {sample.shape[1]:,} supplied draws"
    if checked:
        text += f"; R-hat at most {max(each.r_hat for each in checked):.3f}"
        text += f", effective sample size at least {min(min(each.ess_bulk, each.ess_tail) for each in checked):,.0f}"
    return text + (f", {plural(sample.divergences, 'divergence')}" if sample.sampler == "nuts" else "")


def toml_value(value: object) -> str:
    """A structure option as a study writes it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {toml_value(each)}' for key, each in value.items())} }}"
    if isinstance(value, bool):
        return str(value).lower()
    return f'"{value}"' if isinstance(value, str) else str(value)
