"""The fits to core and to water legs, as summary.json and details.json hold them."""

from archie_bayes.common.stored import Percentiles, ResultData, Stored, StoredSummary

PARAMETER_LABELS = {
    **{
        f"{exponent}_{suffix}": label.format(exponent)
        for exponent in "mn"
        for suffix, label in {
            "prime": "{}′",
            "apparent": "Apparent {}",
            "scatter": "Scatter of {}",
            "noise": "Noise in {}",
            "bend_scatter": "Scatter of the bend in {}",
            "outlier_odds": "Odds of an outlier in {}",
            "group_scatter": "Scatter of {} between groups",
        }.items()
    },
    "ln_bf": "ln B (F)",
    "ln_bi": "ln B (I)",
    "b_factor": "Factor on B",
    "crossover_porosity": "Crossover porosity",
    "crossover_sw": "Crossover Sw",
}


class StoredRank(Stored):
    """A model's or a law's place in the ranking by leave-one-out prediction."""

    name: str
    weight: float
    elpd: float
    elpd_se: float | None
    elpd_diff: float
    diff_se: float | None
    clearly_worse: bool


class StoredInfluence(Stored):
    """How far the data moved a parameter from its prior."""

    shift: float
    narrowing: float
    sensitivity: float | None


class StoredPredictiveCheck(Stored):
    """The posterior predictive checks of the law for F or for I."""

    inside_80: float
    p_trend: float | None = None
    p_curve: float | None = None
    p_bend: float | None = None
    pareto_k_max: float | None
    refitted: list[str]


class StoredSlope(Stored):
    """The change in m or n for `per`, a round step of a covariate, and the plugs' `range` of it."""

    exponent: str
    covariate: str
    per: str
    change: Percentiles
    range: tuple[float, float]


class StoredModel(StoredRank):
    """One model fitted to core."""

    rhat_max: float | None
    ess_min: int
    divergences: int | None
    converged: bool
    p_n_below_m: float | None
    plugs: dict[str, int]
    parameters: dict[str, Percentiles]
    law_parameters: list[str] = []
    covariates: list[StoredSlope] = []
    groups: dict[str, dict[str, Percentiles]] = {}
    new_group: dict[str, Percentiles] = {}
    checks: dict[str, StoredPredictiveCheck]
    prior_influence: dict[str, StoredInfluence]

    @property
    def every_group(self) -> dict[str, dict[str, Percentiles]]:
        """The groups' parameters, and last the prediction for a group with no core."""
        return self.groups | {"(a group with no core)": self.new_group} if self.groups else {}


class ElectricalSummary(StoredSummary):
    """The entries of summary.json for the laws. The best model is first."""

    models: list[StoredModel] = []


class StoredExponents(Stored):
    """Archie's constants by least squares or from a textbook. `_free` is with a fitted too."""

    a: float = 1.0
    m: float | None = None
    n: float | None = None
    a_free: float | None = None
    m_free: float | None = None
    groups: dict[str, "StoredExponents"] = {}


class StoredComparison(Stored):
    """`comparison` in details.json: the ranking of each law, and the values to check against."""

    verdict: str = ""
    formation_factor: list[StoredRank] = []
    resistivity_index: list[StoredRank] = []
    least_squares: StoredExponents | None = None
    textbook: dict[str, StoredExponents] = {}

    @classmethod
    def of(cls, result: ResultData) -> "StoredComparison":
        """Read it from the results. Without core it is empty."""
        return cls.model_validate(result.details.get("comparison") or {})


class StoredCoreCheck(Stored):
    """A Pickett fit against the core's law for F."""

    rw: Percentiles
    statement: str


class StoredLogFit(Stored):
    """A fit to a water-bearing interval, as `LogFit.summary` gives it."""

    kind: str
    well: str
    top: float
    base: float
    samples: int
    independent_samples: int
    parameters: dict[str, Percentiles]
    least_squares: StoredExponents = StoredExponents.model_construct()
    core_check: StoredCoreCheck | None = None


def stored_log_fits(result: ResultData) -> dict[str, StoredLogFit]:
    """Return the figures of each fit to a water leg, by its name."""
    return {k: StoredLogFit.model_validate(fit.summary()) for k, fit in result.log_fits.items()}


def parameter_label(name: str) -> str:
    """Name a parameter as a petrophysicist writes it. A user's own name is kept.

    >>> [parameter_label(name) for name in ("m_prime", "n_scatter", "pore_throat")]
    ['m′', 'Scatter of n', 'pore_throat']
    """
    return PARAMETER_LABELS.get(name, name)
