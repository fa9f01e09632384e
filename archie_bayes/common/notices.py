"""Warnings as data, and every code that a `Notice` may have, by topic.

`make reference` lists the codes in the manual. Studies name them under `accept`, so a released code
is never renamed.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, TypeAlias, TypedDict

Severity: TypeAlias = Literal["critical", "warning", "info"]


@dataclass(frozen=True)
class Notice:
    """A warning about an input or a result.

    Parameters
    ----------
    code : str
        The kind of warning. docs/reference/notices.md lists the codes.
    message : str
        Where it is, how much is at stake, and what to do.
    subject : str
        The well, zone or file, or "" for the whole study.
    severity : {"critical", "warning", "info"}
        Critical: do not use the numbers. Info: it was dealt with, or the range allows for it.
    volume_share : float or None
        The share of the volume at stake, as a fraction, where that is known. In a `Result` it is
        a share of the study's HCPV. In an earlier step it is a share of the zone or of the well.
    zone : str
        The zone, where the subject is a well and the warning concerns one of its zones.
    accepted : bool
        Whether the study lists it under `accept`.

    Examples
    --------
    >>> print(Notice("one_well", "Zone Sand has one well.", subject="Sand", severity="info"))
    Zone Sand has one well.
    """

    code: str
    message: str
    subject: str = ""
    severity: Severity = "warning"
    volume_share: float | None = None
    zone: str = ""
    accepted: bool = False

    def __str__(self) -> str:
        return self.message

    def in_well(self, well: str) -> "Notice":
        """Return the notice with a well as its subject, and at the start of its message."""
        return replace(self, message=f"Well {well}: {self.message}", subject=well)


def messages(notices: Iterable[Notice]) -> list[str]:
    """Return the text of each notice."""
    return [notice.message for notice in notices]


class WithNotices:
    """The base of an outcome that has `notices`, and also gives them as text."""

    @property
    def warnings(self) -> list[str]:
        """The messages of `notices`."""
        return messages(self.notices)  # type: ignore[attr-defined]


class Entries(TypedDict):
    """Notices as they are stored: the messages alone, and every field."""

    warnings: list[str]
    notices: list[dict[str, object]]


def notice_entries(notices: Iterable[Notice]) -> Entries:
    """Return the distinct notices as plain data, for JSON and for a table's `attrs`."""
    distinct = dict.fromkeys(notices)
    return {"warnings": messages(distinct), "notices": [asdict(notice) for notice in distinct]}


def stored_notices(entries: Mapping[Any, Any]) -> list[Notice]:
    """Read back what `notice_entries` gave. Releases 1.0 and 1.1 stored only the messages."""
    coded = {entry["message"]: Notice(**entry) for entry in entries.get("notices", ())}
    return [coded.get(text) or Notice("uncoded", text) for text in entries.get("warnings", ())]


TOPICS: dict[str, dict[str, str]] = {
    "The study": {
        "not_converged": "A fit did not converge. Do not use its numbers.",
        "guesses": "The study file still lists values as guesses.",
        "wells_skipped": "Unreadable wells are in no result.",
        "setting_unused": "A setting has no effect in this study.",
        "distribution_truncated": "Part of a distribution lies outside the possible range.",
        "zones_share_rock": "Two zones have one top, so their rock is counted twice.",
        "contacts_mismatch": "An oil rim does not begin where its gas cap ends.",
        "effective_porosity": "An equation for total porosity is given effective porosity.",
        "clay_counted_twice": "A shaly-sand equation has exponents or an Rw that include clay.",
        "clay_free_exponents": "Archie's equation is used with m* and n*.",
        "a_and_m_independent": "Stated a and m are drawn independently.",
        "uncoded": "The warning was stored by a release that had no codes.",
        "input_changed": "A step read a file that had changed since the study was read.",
        "edit_unused": "A `Study` was edited in place, and the steps used it as it was read.",
    },
    "Any file": {
        "encoding": "The text is not UTF-8.",
        "unit_assumed": "A column or curve states no known unit.",
        "unit_overruled": "The values do not fit the stated unit.",
        "unit_from_heading": "The unit was taken from a heading, and may not apply.",
        "units_mixed": "A column or curve seems to change its unit.",
        "depth_unit": "The unit of depth was inferred, or looks wrong.",
        "column_choice": "One of several readings of the columns was chosen.",
        "thousands_separator": "A mark in a number was read as a thousands separator.",
        "text_in_numbers": "Text among numbers was read as missing.",
        "impossible_values": "Impossible values were left out.",
        "doubtful_values": "Unlikely values were kept.",
        "null_assumed": "A value was taken to mean missing, or may mean it.",
        "rows_dropped": "Rows that cannot be used were left out.",
        "short_rows": "Some rows have fewer cells than the others.",
        "file_cut_short": "The file may be incomplete.",
        "hidden_sheet": "The sheet that was read is hidden.",
        "selection_unmatched": "Part of `select` matches nothing.",
        "option_unused": "A reading option does not apply to this file.",
        "other_well": "The file names another well, or several.",
        "column_unread": "An unread column may hold what had to be assumed.",
    },
    "Core tables": {
        "mixed_conditions": "Plugs of several kinds or conditions were all kept.",
        "condition_chosen": "Only the rows at one stress or condition were kept.",
        "vertical_plugs": "Vertical plugs were used or left out.",
        "repeated_plugs": "A plug or a depth appears more than once.",
        "plugs_unnamed": "Rows with no plug name were grouped into plugs.",
        "plugs_marked": "Values that carry a mark, as for a fracture, were left out.",
        "values_converted": "A column was converted, as from bulk volume or a negative slope.",
        "values_disagree": "A stated value differs from what the other columns give.",
        "sample_intervals": "Samples have a top and a base, and not one depth.",
        "capillary_system": "The header names other fluids than `system` does.",
        "capillary_curves": "Some capillary curves were cut, left out, or are not monotonic.",
        "porosity_missing": "Some plugs have no porosity.",
    },
    "Logs, surveys and tops": {
        "curve_ambiguous": "Several curves could be the one that is needed.",
        "curve_unusable": "A curve was not recognised, or has no usable value.",
        "curves_spliced": "Spliced curves differ where they overlap.",
        "samples_lost": "Values lie off the log, or share a sample.",
        "repeated_depths": "A curve has different values at one depth.",
        "depths_unsorted": "The rows were not in order of depth.",
        "depth_reference": "Depths were taken to start at sea level.",
        "datum_conflict": "The stated datum differs from the files'.",
        "datum_missing": "A well with a contact has no datum.",
        "survey_starts_deep": "The hole above the first station is assumed.",
        "survey_ends_early": "The hole below the last station is taken as straight.",
        "tvd_conflict": "Two sources of vertical depth disagree.",
        "zone_names_alike": "Two zones with nearly one name were kept apart.",
        "zones_overlap": "Zones overlap in the tops table.",
        "picks_doubtful": "Rows of the tops table lack a depth or a name.",
        "well_without_zones": "A well has none of the study's zones.",
        "zone_absent": "The tops table has a zone as absent in a well.",
        "zone_base_assumed": "A zone has no base, and ends at the next pick.",
        "zone_spans_picks": "A zone passes over other picks.",
        "zone_ends_at_member": "A formation ends where its first member starts.",
        "zone_repeated": "A well passes through a zone more than once.",
        "zone_faulted": "A zone's top or base is flagged, as for a fault.",
        "curve_inferred": "A curve of unknown mnemonic was taken by its unit or description.",
        "curve_blocked": "A curve of codes has one row a bed, so each holds to the next row.",
    },
    "Fits to special core and water legs": {
        "few_plugs": "Too few plugs inform a parameter, so it depends on the prior.",
        "law_shape_from_prior": "The core cannot show the shape of a law.",
        "group_without_core": "A group's or zone's constants are predicted from the others.",
        "outlying_plugs": "Plugs far from the others have little weight.",
        "law_misfit": "A law does not fit the plugs well.",
        "covariate_unused": "A numeric column of the core explains the residuals, and is not used.",
        "covariate_missing": "A well has no log or transform for a covariate.",
        "covariate_scale": "A well's covariate is over ten times the plugs', or under a tenth.",
        "beyond_covariates": "Hydrocarbon lies beyond the plugs' range of a covariate.",
        "plugs_unlike_pay": "The plugs are tighter or more porous than the pay.",
        "covariate_blank": "Some plugs have no value of a covariate.",
        "groups_pooled": "A column of the core explains the residuals, and is not grouped by.",
        "ranking_unreliable": "A model's leave-one-out score is unreliable.",
        "leverett_j_unusual": "Capillary pressures are unusual for the plugs' permeability.",
        "plugs_undrained": "Some capillary plugs never drain.",
        "pickett_not_wet": "Much of a Pickett interval lies off the water line.",
        "pickett_scatter": "Rt scatters more than in water-bearing rock.",
        "pickett_low_m": "The Pickett slope is below that of loose sand.",
        "pickett_conflicts_with_core": "The water leg and the core give different m.",
        "law_not_fitted": "A model could not be fitted, and is in neither ranking nor volumes.",
    },
    "Routine core": {
        "routine_core_unused": "A well's routine core calibrates nothing.",
        "routine_plugs_unused": "Some of a well's plugs were not used.",
        "porosity_not_calibrated": "A well's porosity was not calibrated on its plugs.",
        "default_porosity_errors": "No calibrated well has this well's porosity method.",
        "core_unmatched": "A core has no clear depth match to the log.",
        "core_shift_conflict": "The log matches another shift than the stated one.",
        "grain_density_conflict": "Grain density conflicts with the stated matrix density.",
        "core_porosity_conflict": "Core and log porosity differ beyond their errors.",
        "core_offset_by_zone": "Core minus log porosity differs between zones.",
        "core_offset_trend": "Core minus log porosity changes with Vsh or porosity.",
        "few_permeabilities": "Too few plugs have a permeability.",
        "permeability_misfit": "The permeability trend misses the plugs' mean.",
        "core_sw_unused": "No core Sw lies where it can be used.",
        "core_sw_conflict": "Core Sw and log Sw differ beyond their errors.",
        "mud_not_stated": "Core Sw was fitted, and the mud is not stated.",
        "check_not_independent": "Core Sw is both fitted and used as a check.",
    },
    "Log evaluation": {
        "log_gaps": "The logs have gaps in a zone.",
        "zone_not_logged": "A zone with too little log was left out of a well.",
        "false_pay_removed": "Coal, salt, other minerals or bad hole were left out.",
        "false_pay_counted": "Rock that may be false pay was counted as logged.",
        "hydrocarbon_in_porosity": "Hydrocarbon near the hole biases a computed porosity.",
        "curves_off_depth": "Two curves of a well agree far better if one is shifted.",
        "laminae_misfit": "The logs contradict the shale that a laminated zone states.",
        "looks_laminated": "Rock that is cut off may be laminated sand that holds hydrocarbon.",
        "water_dilutes_grv": "Water-bearing rock enters the averages of a zone with no contact.",
        "density_matrix_assumed": "A density porosity does not state its matrix.",
        "neutron_matrix_assumed": "A neutron log does not state its matrix.",
        "neutron_shifted": "A neutron log was moved to the rock's matrix by a rule of thumb.",
    },
    "Maps and contacts": {
        "grid_registration": "A grid's limits may be nodes or the edges of cells.",
        "several_shapes": "A file's polygons or surfaces were joined or split.",
        "xy_unit_assumed": "The coordinates may be in feet or in metres.",
        "map_undefined": "A map is undefined inside the boundary.",
        "surfaces_cross": "The base lies above the top in places.",
        "default_map_error": "A map has the default error.",
        "map_error_range": "A map error's range is under two steps of the grid.",
        "picks_off_map": "No pick of a well without logs lies on the map.",
        "well_off_map": "A logged well lies off the map.",
        "well_without_azimuth": "A deviated well was placed at its head.",
        "no_well_in_boundary": "No logged well lies inside the boundary.",
        "well_outside_segments": "A well lies in no segment.",
        "well_crosses_segments": "A well crosses a segment's boundary.",
        "pick_differs_from_zones": "A well's `zones` differ from the tops table.",
        "pick_differs_from_survey": "A pick's TVDSS differs from the survey's.",
        "picks_left_out": "Outlying picks do not tie the map.",
        "picks_misfit": "Picks lie further from the map than its error allows.",
        "map_offset": "The picks as a whole lie above or below the map.",
        "dry_closure": "A closure with only dry wells is left out.",
        "unproved_closure": "Part of the volume lies in a closure with no well.",
        "rock_beyond_gap": "A gap in the map cuts off rock above the contact.",
        "closure_spills": "The closure reaches the edge of the map or the area-depth table.",
        "no_rock_above_contact": "The map has no rock above the contact.",
        "contacts_cross": "The upper contact lies below the contact in some realisations.",
    },
    "Formation pressures": {
        "pressure_depths": "The tests' vertical depths are assumed.",
        "pressure_steps": "The pressures fall into separate systems.",
        "pressure_outliers": "Some tests lie off the gradients.",
        "contact_between_wells": "A contact depends on gradients from different wells.",
        "no_free_water_level": "The pressures give no free-water level.",
        "pressures_not_used": "Some formation pressures had no effect on the study.",
        "unlikely_density": "A gradient gives an unlikely fluid density.",
        "fluid_labels": "The stated fluids disagree with the gradients.",
    },
    "From wells to field": {
        "one_well": "A zone has one well, so the scatter between wells is assumed.",
        "empty_well": "A well with almost no hydrocarbon lowers the mean.",
        "crestal_wells": "Only crestal wells inform a zone with no area-depth table or map.",
        "well_below_contact": "Wells lie wholly below the contact.",
        "layers_not_logged": "Some layers are logged in no well between the contacts.",
        "crest_missing": "An area-depth table does not start at the crest.",
        "thickness_contradicted": "The stated thickness differs from the wells'.",
        "possibly_swept": "A well may be swept by production.",
        "hydrocarbon_below_contact": "The logs show hydrocarbon below the contact.",
        "water_above_contact": "Good rock holds water above the contact.",
        "levels_differ": "The wells cannot share one free-water level.",
        "level_contradicted": "The logs contradict the prior of the free-water level.",
        "level_at_prior": "The logs do not locate the free-water level.",
        "level_rests_on_one_well": "The free-water level depends on one well.",
        "transition_zone_ignored": "The wells' mean does not allow for a transition zone.",
        "plugs_conflict_with_logs": "Capillary plugs and logs give different Sw.",
        "plugs_extrapolated": "Capillary curves were extended to higher pressure.",
        "default_density_difference": "The fluids' density difference is a default.",
        "least_thickness": "Every well ends inside a zone with `area`, so its volume is too small.",
        "zone_not_crossed": "A well does not cross its zone, so it does not tell the thickness.",
    },
    "Rock types": {
        "several_schemes": "A table of facies holds several schemes, and the first was read.",
        "facies_in_no_type": "No rock type lists a facies, so it is taken as a mixture.",
        "no_facies": "Part of a zone has no facies, and is taken as a mixture.",
        "rock_type_absent": "No zone of any well has a rock type.",
        "plugs_without_type": "Some or all of the electrical plugs have no rock type.",
    },
    "Volumes": {
        "zero_volume": "A zone's P50 is zero.",
        "undiscovered": "No well has logged pay in a zone or segment, and it has no `chance`.",
        "chance_despite_pay": "A well has logged pay where `chance` is below 1.",
        "zones_without_volume": "The total leaves out zones that have no geometry.",
        "beyond_core": "Hydrocarbon lies outside the plugs' range of porosity or Sw.",
        "perhaps_water": "Hydrocarbon lies in rock that the logs cannot tell from water.",
        "too_porous": "Hydrocarbon lies at an unlikely porosity.",
        "no_root": "No Sw explains Rt in some rock.",
        "two_roots": "The saturation equation has two roots in some rock.",
        "few_realisations": "Few realisations recover as much as has been produced.",
        "missing_ratio": "Some zones have a GOR or a CGR, and others have none.",
        "zones_independent": "The total's P90 depends on the zones being independent.",
    },
    "A sum of fields": {
        "not_in_every_field": "A quantity is left out, since some field does not have it.",
        "fields_alike": "Two fields have the same name.",
        "statements_differ": "The fields' effective dates or gas equivalents differ.",
    },
}
CODES = {code: meaning for topic in TOPICS.values() for code, meaning in topic.items()}
