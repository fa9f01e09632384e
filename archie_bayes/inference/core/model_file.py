"""A model as plain data: its laws, priors and pooling, read from a TOML file."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from archie_bayes.common.bundled import bundled_folder
from archie_bayes.common.distributions import Distribution, Uncertain
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.inference.core.user_laws import AXES, BUILT_IN, REGISTERED
from archie_bayes.inference.sampling.sampler import SamplerSettings
from archie_bayes.settings.toml_file import Section, read_toml, refuse, validate

HALVES = tuple(AXES)
EXPONENTS = dict(zip(HALVES, "mn", strict=True))
LAW_PRIORS = {"archie": (), "winsauer": ("a",), "tsallis": ("ratio", "crossover")}
HOW_TO_LOAD = "A law of your own must be defined first: with @ab.law, or by --laws FILE.py."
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
    parameters: dict[str, Uncertain] = {}
    """The priors of a law that is a function."""
    source: str | None = None
    """That function's hash, so that a changed one makes another model."""

    @model_validator(mode="after")
    def _only_this_laws_priors(self) -> Self:
        own = () if self.source else ("m", "n", *LAW_PRIORS[self.law])
        for name in ("m", "n", "a", "ratio", "crossover"):
            if getattr(self, name, None) and name not in own:
                raise ValueError(f"the {self.law} law has no '{name}'. Remove it or change `law`")
        return self

    @property
    def spreads(self) -> dict[str, Distribution]:
        """The priors of those `Spreads` that this model has, in their order."""
        names = ("scatter", "noise", "bend_scatter", "outlier_odds")
        return {name: prior for name in names if (prior := getattr(self, name))}

    @property
    def has_free_a(self) -> bool:
        return self.law == "winsauer" or "a" in self.parameters


class FactorPriors(LawPriors):
    m: Prior | None = None
    a: Prior | None = None


class IndexPriors(LawPriors):
    n: Prior | None = None


class Clay(Section):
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

    def half(self, name: str) -> LawPriors:
        return self.formation_factor if name == "formation_factor" else self.resistivity_index

    def published(self, half: str) -> list[str]:
        """The names of a law's own parameters, in results."""
        own, name = self.half(half), EXPONENTS[half]
        bend = [f"{name}_prime", "ln_bf" if name == "m" else "ln_bi"] * (own.law == "tsallis")
        return [*own.parameters] or [*["a"] * (own.law == "winsauer"), name, *bend]

    def half_of(self, parameter: str) -> str:
        """Which half a published name belongs to."""
        for half in HALVES:
            if parameter.removesuffix("_group_scatter") in self.half(half).parameters:
                return half
        about_n = parameter.partition("_")[0] == "n" or parameter in ("ln_bi", "crossover_sw")
        return HALVES[about_n]

    def __str__(self) -> str:
        lines = [f"Model {self.name}" + (f", by {self.group_by}" if self.group_by else "")]
        for half in HALVES:
            lines.append(f"  {half}: {self.half(half).law} law")
            priors = [*self.half(half).parameters.items(), *self.half(half)]
            lines += [f"    {k} ~ {v}" for k, v in priors if isinstance(v, Distribution)]
        if self.clay:
            lines.append(f"  clay: b_factor ~ {self.clay.b_factor}")
        if self.n_at_least_m:
            lines.append("  constraint: n ≥ m")
        return "\n".join(lines)


def load_model(model: str | Path | Model = "archie") -> Model:
    """Parameters
    ----------
    model : str or path
        A built-in name, a TOML file, or two laws as "F law+I law". A law from `@law` may stand
        alone, and is then paired with Archie's.

    Attributes
    ----------
    model's laws and priors.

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
        factor, index = (part.strip() for part in name.split("+", 1))
        raw = {
            "name": f"{factor}+{index}",
            "formation_factor": {"law": factor},
            "resistivity_index": {"law": index},
        }
    elif name in BUILT_IN:
        raw = {"name": name, **_built_in(name)}
    elif name in REGISTERED:
        raw = {"name": name, REGISTERED[name].half: {"law": name}}
    else:
        raise InputError(
            f"Unknown model '{name}'. {suggestion(name, [*BUILT_IN, *REGISTERED])} A model of "
            f"your own is a file whose name ends in .toml. {HOW_TO_LOAD}"
        )
    parsed, faults = validate(Model, _over_defaults(raw, name))
    if parsed is None or (faults := _clashes(parsed)):
        raise refuse(f"Model {name}", faults)
    for half in HALVES:
        if (own := parsed.half(half)).source:
            source = REGISTERED[own.law].source(own.parameters)
            parsed = parsed.model_copy(update={half: own.model_copy(update={"source": source})})
    return parsed


def is_model_file(name: str) -> bool:
    return name.lower().endswith(".toml")


def _built_in(name: str) -> Toml:
    return read_toml(bundled_folder("models") / f"{name}.toml")


def _clashes(model: Model) -> list[str]:
    """Both laws' parameters share one posterior."""
    factor, index = (set(model.published(half)) for half in HALVES)
    return [
        f"both laws have a parameter '{name}'. Rename it in the law that is yours."
        for name in sorted(factor & index)
    ]


def _with_function(half: str, stated: Toml) -> Toml:
    """A model file may restate the priors of a law that is a function, under their own names."""
    priors = {k: stated.get(k, prior) for k, prior in REGISTERED[stated["law"]].priors.items()}
    rest = {key: value for key, value in stated.items() if key not in priors}
    return {EXPONENTS[half]: None, **rest, "parameters": priors, "source": "unhashed"}


def _over_defaults(raw: Toml, name: str) -> Toml:
    defaults, raw = _built_in("archie"), dict(raw)
    for half in filter(lambda half: isinstance(raw.get(half), dict), HALVES):
        law = raw[half].get("law", "archie")
        known = [k for k in LAW_PRIORS if k != "winsauer" or half == HALVES[0]]
        known += [k for k, found in REGISTERED.items() if found.half == half]
        if law not in known:
            raise InputError(
                f"Model {name}: {half}.law: there is no law '{law}' for the "
                f"{half.replace('_', ' ')}. {suggestion(str(law), known)} {HOW_TO_LOAD}"
            )
        if stray := {"parameters", "source"} & set(raw[half]):
            raise InputError(f"Model {name}: {half}.{stray.pop()}: unknown key. Remove it.")
        if law in LAW_PRIORS:
            defaults[half] |= _built_in(law)[half]
        else:
            raw[half] = _with_function(half, raw[half])
    if "bad_plug_share" in raw:  # It is then the whole share, unless the file adds outliers.
        for half in HALVES:
            del defaults[half]["outlier_odds"]
    if "clay" in raw:
        defaults["clay"] = _built_in("waxman_smits")["clay"]
    return defaults | {
        key: defaults[key] | value
        if isinstance(value, dict) and isinstance(defaults.get(key), dict)
        else value
        for key, value in raw.items()
    }
