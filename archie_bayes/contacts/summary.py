"""The height functions, pressures and capillary fits, as summary.json holds them."""

from archie_bayes.common.stored import Percentiles, Stored, StoredSummary

HEIGHT_DATA, PRESSURE_DATA, CAPILLARY_DATA = "height ", "pressures ", "capillary"
"""The names of the stored Datasets. The first two are followed by a zone or segment."""


class StoredAgreement(Stored):
    """The mean Sw of the wells' net rock, by the logs and by the capillary plugs."""

    logs_sw: Percentiles
    core_sw: Percentiles
    difference: Percentiles
    n_factor: Percentiles


class StoredHeight(Stored):
    """A zone's or segment's free-water level and height function, in the study's unit."""

    free_water_level: Percentiles
    prior: Percentiles
    informed: bool
    deepest_hydrocarbon: dict[str, float]
    shallowest_water: dict[str, float]
    wells_left_out: list[str]
    core_share: float = 0.0
    rmse: dict[str, float] = {}
    core_against_logs: StoredAgreement | None = None
    a: Percentiles | None = None
    b: Percentiles | None = None
    reference_porosity: float | None = None
    reference_permeability: float | None = None
    entry_height: Percentiles | None = None
    irreducible_sw: Percentiles | None = None
    exponent: Percentiles | None = None
    knee: Percentiles | None = None
    entry_slope: Percentiles | None = None
    entry_curvature: Percentiles | None = None
    irreducible_slope: Percentiles | None = None


class ContactsSummary(StoredSummary):
    """The entries of summary.json for the contacts, by zone or segment."""

    saturation_height: dict[str, StoredHeight] = {}
    pressures: dict[str, dict[str, Percentiles]] = {}


class StoredCapillaryForm(Stored):
    """One form of capillary curve, with the parameters of a typical plug."""

    name: str
    weight: float
    elpd_diff: float
    diff_se: float | None
    rhat_max: float | None
    ess_min: float
    parameters: dict[str, Percentiles]


class StoredCapillaryCheck(Stored):
    """How well the readings of each plug are predicted from the other plugs."""

    coverage: float
    rmse: float


class StoredCapillaryFit(Stored):
    """A fit to capillary plugs, as `CapillaryFit.summary` gives it. The best form is first."""

    system: str
    plugs: int
    reference: dict[str, float]
    forms: list[StoredCapillaryForm]
    left_out: StoredCapillaryCheck
