"""The wells in summary.json: how each entry is written, and the types that it is read as."""

from archie_bayes.common.notices import messages
from archie_bayes.common.stored import Percentiles, Stored, StoredSummary
from archie_bayes.wells.calibration import CoreCalibration
from archie_bayes.wells.outcome import FLAG, WellSummary, ZoneSummary

CURVES = {
    "gr": ("gAPI", "Gamma ray, as read"),
    "caliper": ("in", "Caliper, as read"),
    "bit_size": ("in", "Bit size, as read"),
    "rhob": ("g/cm3", "Bulk density, as read"),
    "dphi": ("v/v", "Density porosity, as read"),
    "nphi": ("v/v", "Neutron porosity, as read"),
    "rv": ("ohm.m", "Vertical resistivity, as read"),
    "rt": ("ohm.m", "True resistivity"),
    "porosity": ("v/v", "Porosity at median inputs"),
    "vsh": ("v/v", "Shale volume at median inputs"),
    "rw": ("ohm.m", "Rw at formation temperature and median inputs"),
    "p_pay": ("v/v", "Probability of pay"),
    "p_net": ("v/v", "Probability of net rock"),
    "filled": ("", "1 where a missing curve was filled from like rock"),
    "p_no_root": ("v/v", "Share of realisations in which no Sw fits Rt"),
    "p_two_roots": ("v/v", "Share of realisations in which two Sw fit Rt"),
    "swb": ("v/v", "Bound water as a share of pore volume"),
    "swe": ("v/v", "Effective Sw at the median total Sw"),
    "rwe": ("ohm.m", "Equivalent water resistivity"),
    "implied_a": ("", "Rwe / Rw"),
    "level": ("", "Layer of net rock, from 1 at the top"),
    "swept": ("", "1 where Sw is the original one, from the saturation-height function"),
    "sw_central": ("v/v", "Sw at median inputs"),
    "sw_height": ("v/v", "Sw by the saturation-height function"),
    "facies": ("", "Facies, by the numbers in summary.json"),
    "rock_type": ("", "Rock type, from 1 in the study's order"),
    "m": ("", "Apparent cementation exponent at median inputs"),
    "n": ("", "Apparent saturation exponent at median inputs"),
    "beyond_plugs": ("", "1 where a covariate lies beyond the range of the plugs"),
    "total_porosity": ("V/V", "Porosity of laminated rock with its shale"),
    "m2": ("", "Single exponent of bulk volume water"),
}


class StoredWellZone(Stored):
    """One zone in one well. Lengths are in the study's unit, and thicknesses are vertical."""

    top: float
    base: float
    gap: float
    constants: dict[str, str]
    """Where m and n came from."""
    left_out: dict[str, float] = {}
    """The thickness of each kind of rock that was not counted as reservoir."""
    gross: Percentiles
    net_to_gross: Percentiles
    porosity: Percentiles
    sw: Percentiles
    hc_column: Percentiles
    kh: Percentiles | None = None
    net_rock: Percentiles | None = None
    net_pay: Percentiles | None = None
    net_rock_to_gross: Percentiles | None = None


class StoredPlugs(Stored):
    """A well's plugs, at their shifted depths."""

    depth: list[float | None]
    porosity: list[float | None] = []
    permeability: list[float | None] = []
    sw: list[float | None] = []


class StoredCoreSw(StoredPlugs):
    """The log's Sw against that of the plugs. `bias` is log minus core."""

    plugs: int
    unmatched: int
    bias: float | None
    rmse: float | None
    coverage: float | None
    fitted: bool = False


class StoredWell(Stored):
    """One well. `curves` is the path of its curves in the results folder."""

    curves: str = ""
    uwi: str = ""
    neutron_matrix: str = ""
    """A rock's name or "not stated", in a well that has both density and neutron."""
    zones: dict[str, StoredWellZone]
    facies: dict[str, int] = {}
    core_sw: StoredCoreSw | None = None
    routine_core: StoredPlugs | None = None


class WellsSummary(StoredSummary):
    """The entries of summary.json for the wells."""

    wells: dict[str, StoredWell] = {}


def curve_header(name: str, depth_unit: str) -> tuple[str, str]:
    """Return the unit and the meaning of a computed curve, for its LAS file."""
    if known := (CURVES | {"tvdss": (depth_unit, "Vertical depth below sea level")}).get(name):
        return known
    if name.startswith(FLAG):
        return "", f"1 where flagged as {name.removeprefix(FLAG).replace('_', ' ')}"
    curve, _, level = name.rpartition("_q")
    unit = "mD" if "permeability" in name else "v/v"
    meaning = (curve or name).replace("_", " ").capitalize().replace(" sw", " Sw")
    return unit, f"{meaning}, percentile {level}" if curve else meaning


def well_entry(
    name: str, well: WellSummary, core: CoreCalibration, size: float
) -> dict[str, object]:
    """Return a well's entry in summary.json, in the unit of length that has this `size`."""
    entry: dict[str, object] = {"zones": {k: _zone(zone, size) for k, zone in well.zones.items()}}
    labels = {"uwi": well.uwi, "neutron_matrix": well.neutron_matrix, "facies": well.facies}
    entry |= {key: value for key, value in labels.items() if value}
    if well.core_sw:
        entry["core_sw"] = well.core_sw | {"fitted": name in core.fitted_sw}
    entry["warnings"] = messages(well.notices)
    if name in core.plugs:
        entry["routine_core"] = core.plugs[name]
    return entry


def _zone(zone: ZoneSummary, size: float) -> dict[str, object]:
    left_out = {kind: thickness / size for kind, thickness in zone.left_out.items()}
    return {
        **zone.statistics,
        "top": round(zone.top / size, 6),
        "base": round(zone.base / size, 6),
        "gap": zone.gap / size,
        "equation": zone.equation,
        "constants": zone.origins,
        **({"left_out": left_out} if left_out else {}),
    }
