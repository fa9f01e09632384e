"""The maps of a results folder, as netCDF and as IRAP in text and binary."""

from pathlib import Path

import numpy as np
import xarray as xr

from archie_bayes.common.cache import write_cached
from archie_bayes.reading.maps.grid import Frame, Surface
from archie_bayes.reading.maps.grid_formats import as_irap_binary, as_irap_text
from archie_bayes.results.data import ResultData
from archie_bayes.results.safe_text import file_stems

EVIDENCE = "map of "
LENGTHS = ("top", "base", "oil_thickness", "hc_column", "hc_column_sd")
FRACTIONS = ("chance_of_oil", "net_to_gross", "net_to_gross_sd", "porosity", "porosity_sd")


def zone_maps(result: ResultData) -> dict[str, xr.Dataset]:
    found = result.evidence.items()
    return {name.removeprefix(EVIDENCE): data for name, data in found if name.startswith(EVIDENCE)}


def frame_of(data: xr.Dataset) -> Frame:
    (x, y), (dx, dy) = data.attrs["origin"], data.attrs["step"]
    return Frame(
        (x, y), (dx, dy), (data.sizes["row"], data.sizes["column"]), data.attrs["rotation"]
    )


def save_maps(result: ResultData, folder: Path) -> None:
    zones = zone_maps(result)
    for zone, stem in file_stems(zones).items():
        data, frame = zones[zone], frame_of(zones[zone])
        (folder / "maps").mkdir(exist_ok=True)
        names = [name for name in (*LENGTHS, *FRACTIONS) if name in data]
        maps, (x, y) = data[names].copy().drop_encoding(), frame.nodes()
        if frame.rotation:
            maps = maps.assign_coords(x=(("row", "column"), x), y=(("row", "column"), y))
        else:
            maps = maps.rename(row="y", column="x").assign_coords(x=x[0], y=y[:, 0])
        for name in names:
            maps[name].attrs["units"] = "1" if name in FRACTIONS else data.attrs["length_unit"]
            surface = Surface(frame, data[name].to_numpy().astype(np.float64))
            text = folder / "maps" / f"{stem}_{name}.irap"
            text.write_text(as_irap_text(surface), encoding="ascii", newline="")
            text.with_suffix(".gri").write_bytes(as_irap_binary(surface))
        maps["x"].attrs["units"] = maps["y"].attrs["units"] = data.attrs["xy_unit"]
        maps.encoding = {}  # that of a stored result names dimensions which the maps lack
        write_cached(folder / "maps" / f"{stem}.nc", write_netcdf, maps)


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    data.to_netcdf(path, engine="h5netcdf")
