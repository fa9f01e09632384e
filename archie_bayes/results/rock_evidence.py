"""The rock model in the results: each well against what the other wells predict for it."""

import numpy as np
import xarray as xr

from archie_bayes.field.predictions import leave_one_out, zone_variance
from archie_bayes.field.rock import FieldRock
from archie_bayes.results.data import ResultData

EVIDENCE = "rock of "


def zone_rocks(result: ResultData) -> dict[str, xr.Dataset]:
    found = result.evidence.items()
    return {name.removeprefix(EVIDENCE): data for name, data in found if name.startswith(EVIDENCE)}


def property_label(data: xr.Dataset, name: str) -> str:
    return {
        "thickness": f"Gross thickness ({data.attrs['length_unit']})",
        "net_to_gross": "N/G",
        "porosity": "Porosity",
        "sw": "Logged Sw ÷ Sw from the height function" if data.attrs["layered"] else "Sw",
    }.get(name, f"Pores: {name}")


def rock_evidence(rock: FieldRock, zone: str) -> xr.Dataset:
    """With layers, "sw" is a ratio to the height function. Thickness is in the study's unit."""
    names, length = list(rock.model.properties), rock.wells.settings.unit.length
    unit = np.array([[length.size if name == "thickness" else 1] for name in names])
    logged, predicted, sd = np.swapaxes([leave_one_out(rock, zone, name) for name in names], 0, 1)
    scatter = np.sqrt([np.mean(list(zone_variance(rock, zone, name).values())) for name in names])
    dims = ("property", "well")
    found = xr.Dataset(
        {
            "logged": (dims, logged / unit),
            "predicted": (dims, predicted / unit),
            "predicted_sd": (dims, sd / unit),
            "scatter": ("property", scatter / unit[:, 0]),
        },
        {"property": np.array(names, object), "well": np.array(rock.wells.names, object)},
        {"zone": zone, "layered": int(rock.wells.layered), "length_unit": length.label},
    )
    return found.sel(well=rock.wells.logged(zone))
