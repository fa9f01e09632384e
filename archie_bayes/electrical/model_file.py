"""A model as plain data: its laws, priors and pooling, read from a TOML file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from archie_bayes.common.bundled import bundled_folder
from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.physics.laws import FACTOR, INDEX, RESPONSES, Response
from archie_bayes.sampling.sampler import SamplerSettings
from archie_bayes.study.toml_file import Section, read_toml, refuse, validate
from archie_bayes.study.user_laws import BUILT_IN, HOW_TO_LOAD, REGISTERED

LAW_PRIORS = {"archie": (), "winsauer": ("a",), "tsallis": ("ratio", "crossover")}
USUAL_SLOPE = Distribution.parse({"dist": "normal", "mean": 0.0, "sd": 0.1})
Toml = dict[str, Any]


def _not_negative(prior: Distribution) -> Distribution:
    if prior.median < 0 or dict(prior.stated).get("min", 0) < 0:
        raise ValueError(
            "the quantity cannot be negative, so its prior's centre or min must not be"
        )
    return prior if prior.median or prior.is_certain else _positive(prior)


def _positive(prior: Distribution) -> Distribution:
    if prior.median <= 0 or dict(prior.stated).get("min", 0) < 0:
        raise ValueError("the quantity is positive, so its prior's centre and min must be too")
    return prior


Prior = Annotated[Uncertain, AfterValidator(_positive)]
Spread = Annotated[Uncertain, AfterValidator(_not_negative)]


class LawPriors(Section):
    """A law's name and priors: a model file's [formation_factor] or [resistivity_index]."""

    law: str
    ratio: Prior | None = None
    crossover: Prior | None = None
    scatter: Spread
    noise: Spread
    bend_scatter: Spread
    outlier_odds: Spread | None = None
    """None in a model that states `bad_plug_share` alone, and in fits stored by release 1.1."""
    group_scatter: Spread
    group_shape_scatter: Spread | None = None
    covariates: list[str] = []
    covariate_slope: Uncertain | None = None
    """The change in ln m or ln n for one standard deviation of a covariate among the plugs."""
    parameters: dict[str, Uncertain] = {}
    """The priors of a law that is a function."""
    source: str | None = None
    """That function's hash, so that a changed one makes another model."""

    @model_validator(mode="after")
    def _only_this_laws_priors(self) -> Self:
        allowed = () if self.source else ("m", "n", *LAW_PRIORS[self.law])
        for name in ("m", "n", "a", "ratio", "crossover"):
            if getattr(self, name, None) and name not in allowed:
                raise ValueError(f"the {self.law} law has no '{name}'. Remove it or change `law`")
        return self

    @property
    def spreads(self) -> dict[str, Distribution]:
        """The priors of those `Spreads` that this model has, in their order."""
        names = ("scatter", "noise", "bend_scatter", "outlier_odds")
        return {name: prior for name in names if (prior := getattr(self, name))}

    @property
    def title(self) -> str:
        """The law's name, with its covariates."""
        return self.law + f" with {' and '.join(self.covariates)}" * bool(self.covariates)

    @property
    def has_free_a(self) -> bool:
        """True if the law has a tortuosity factor to fit."""
        return self.law == "winsauer" or "a" in self.parameters


class FactorPriors(LawPriors):
    """The law for F, with the priors of m and a."""

    m: Prior | None = None
    a: Prior | None = None


class IndexPriors(LawPriors):
    """The law for I, with the prior of n."""

    n: Prior | None = None


class Clay(Section):
    """The prior on the factor that multiplies Juhasz's B, and the laboratory's temperature."""

    b_factor: Prior
    temperature: float = Field(gt=6, lt=250)


class Model(Section):
    """Laws, priors and pooling. Printing a model shows them."""

    format: Literal[1]
    name: str = Field(min_length=1)
    porosity_error: float = Field(ge=0, le=0.05)
    bad_plug_share: float = Field(ge=0, le=0.25)
    n_at_least_m: bool
    group_by: str | None = None
    formation_factor: FactorPriors
    resistivity_index: IndexPriors
    clay: Clay | None = None
    sampler: SamplerSettings

    def law_priors(self, response: Response) -> LawPriors:
        """Return the law for F or for I, with its priors."""
        return self.formation_factor if response is FACTOR else self.resistivity_index

    def published(self, response: Response) -> list[str]:
        """Return the names that a law's own parameters have in results."""
        priors, name = self.law_priors(response), response.exponent
        bend = [f"{name}_prime", response.ln_b] * (priors.law == "tsallis")
        return [*priors.parameters] or [*["a"] * (priors.law == "winsauer"), name, *bend]

    def response_of(self, parameter: str) -> Response:
        """Return the response whose law a published parameter belongs to."""
        for response in RESPONSES:
            if parameter.removesuffix("_group_scatter") in self.law_priors(response).parameters:
                return response
        about_n = parameter.partition("_")[0] == "n" or parameter in ("ln_bi", "crossover_sw")
        return INDEX if about_n else FACTOR

    def with_law(self, response: Response, **changes: object) -> "Model":
        """Return a copy in which one law's settings are changed."""
        changed = self.law_priors(response).model_copy(update=changes)
        return self.model_copy(update={response.name: changed})

    def __str__(self) -> str:
        lines = [f"Model {self.name}" + (f", by {self.group_by}" if self.group_by else "")]
        for response in RESPONSES:
            law = self.law_priors(response)
            follows = law.title.removeprefix(law.law)
            lines.append(f"  {response.name}: {law.law} law{follows}")
            priors = [*law.parameters.items(), *law]
            lines += [f"    {k} ~ {v}" for k, v in priors if isinstance(v, Distribution)]
        if self.clay:
            lines.append(f"  clay: b_factor ~ {self.clay.b_factor}")
        if self.n_at_least_m:
            lines.append("  constraint: n ≥ m")
        return "\n".join(lines)


def load_model(model: str | Path | Model = "archie") -> Model:
    """Return a model's laws and priors.

    Parameters
    ----------
    model : str or path
        A built-in name, a TOML file, or two laws as "F law+I law". A law from `@law` may stand
        alone, and is then paired with Archie's.

    Returns
    -------
    Model
        Printing it shows its priors.

    Examples
    --------
    >>> load_model("winsauer+tsallis").resistivity_index.law
    'tsallis'
    """
    if isinstance(model, Model):
        return model
    name = str(model)
    if is_model_file(name):
        raw = {"name": Path(name).stem, **read_toml(Path(name))}
    elif "+" in name:
        factor, index = (law_name.strip() for law_name in name.split("+", 1))
        laws = {FACTOR.name: {"law": factor}, INDEX.name: {"law": index}}
        raw = {"name": f"{factor}+{index}", **laws}
    elif name in BUILT_IN:
        raw = {"name": name, **_built_in(name)}
    elif name in REGISTERED:
        raw = {"name": name, REGISTERED[name].response.name: {"law": name}}
    else:
        raise InputError(
            f"Unknown model '{name}'. {suggestion(name, [*BUILT_IN, *REGISTERED])} A model of "
            f"your own is a file whose name ends in .toml. {HOW_TO_LOAD}"
        )
    parsed, errors = validate(Model, _over_defaults(raw, name))
    if parsed is None or (errors := _clashes(parsed)):
        raise refuse(f"Model {name}", errors)
    for response in RESPONSES:
        if (law := parsed.law_priors(response)).source:
            parsed = parsed.with_law(response, source=REGISTERED[law.law].source(law.parameters))
    return parsed


def is_model_file(name: str) -> bool:
    """Say whether a model's name is the path of a file."""
    return name.lower().endswith(".toml")


def _built_in(name: str) -> Toml:
    return read_toml(bundled_folder("models") / f"{name}.toml")


def _clashes(model: Model) -> list[str]:
    """Both laws' parameters share one posterior."""
    factor, index = (set(model.published(response)) for response in RESPONSES)
    return [
        f"both laws have a parameter '{name}'. Rename it in the law that is yours."
        for name in sorted(factor & index)
    ]


def _with_function(response: Response, stated: Toml) -> Toml:
    """A model file may restate the priors of a law that is a function, under their own names."""
    priors = {k: stated.get(k, prior) for k, prior in REGISTERED[stated["law"]].priors.items()}
    rest = {key: value for key, value in stated.items() if key not in priors}
    return {response.exponent: None, **rest, "parameters": priors, "source": "unhashed"}


def _over_defaults(raw: Toml, name: str) -> Toml:
    defaults, raw = _built_in("archie"), dict(raw)
    for response in (r for r in RESPONSES if isinstance(raw.get(r.name), dict)):
        key, law = response.name, raw[response.name].get("law", "archie")
        known = [k for k in LAW_PRIORS if k != "winsauer" or response is FACTOR]
        known += [k for k, function in REGISTERED.items() if function.response is response]
        if law not in known:
            raise InputError(
                f"Model {name}: {key}.law: there is no law '{law}' for the "
                f"{key.replace('_', ' ')}. {suggestion(str(law), known)} {HOW_TO_LOAD}"
            )
        if stray := {"parameters", "source"} & set(raw[key]):
            raise InputError(f"Model {name}: {key}.{stray.pop()}: unknown key. Remove it.")
        if law in LAW_PRIORS:
            defaults[key] |= _built_in(law)[key]
        else:
            raw[key] = _with_function(response, raw[key])
    if "bad_plug_share" in raw:  # It is then the whole share, unless the file adds outliers.
        for response in RESPONSES:
            del defaults[response.name]["outlier_odds"]
    if "clay" in raw:
        defaults["clay"] = _built_in("waxman_smits")["clay"]
    for key, value in raw.items():
        is_table = isinstance(value, dict) and isinstance(defaults.get(key), dict)
        defaults[key] = defaults[key] | value if is_table else value
    return defaults
