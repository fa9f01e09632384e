"""The example studies: one well for docstrings, the simulated field, and Volve with its data."""

import json
import logging
import shutil
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from archie_bayes.common.bundled import bundled_folder
from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.common.progress import showing_progress, track

if TYPE_CHECKING:
    from archie_bayes.results.result import Result

HOST = "https://raw.githubusercontent.com"
CREDITS = {
    "simulated": "This field is simulated. truth.json holds the values that it was made from.",
    "volve": (
        "Volve data: Equinor and the former Volve licence partners (ExxonMobil Exploration & "
        "Production Norway AS, Bayerngas Norge AS).\nUnder Equinor's terms for the Volve data set "
        "you may use, adapt and share it, but not sell it or present it misleadingly. You must "
        "credit them and link to those terms, and may not share adaptations under a licence that "
        "conflicts with them. The field's outline is the Norwegian Petroleum Directorate's."
    ),
}


def simulated_study() -> Path:
    """Return the path of the bundled simulated study."""
    return bundled_folder("data") / "simulated" / "study.toml"


def truth_sentence(result: "Result") -> str:
    """Say where the simulated field's true oil in place falls in a result's range."""
    truth = json.loads(simulated_study().with_name("truth.json").read_text(encoding="utf-8"))
    exceeded = (result.realisations["total.stoiip"] > truth["stoiip"]).mean()
    return (
        f"The field is simulated. Its true oil in place is {truth['stoiip'] / 1e6:.1f} million "
        f"Sm³, which falls at P{100 * exceeded:.0f}."
    )


def write_example(name: str, folder: str | Path) -> Path:
    """Write the "simulated" or the "volve" study into a folder, and return its study file.

    No existing file is overwritten, so an interrupted download can simply be run again.

    Parameters
    ----------
    name : {"simulated", "volve"}
        Volve's files are downloaded.
    folder : path

    Returns
    -------
    Path
        The study file.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> ab.write_example("simulated", "my-field").name
    'study.toml'
    """
    if name not in CREDITS:
        raise InputError(f"Unknown example '{name}'. {suggestion(name, CREDITS)}")
    source, folder = bundled_folder("data") / name, Path(folder)
    files = {p: folder / p.relative_to(source) for p in source.rglob("*") if p.is_file()}
    for original, copy in files.items():
        if copy.exists() and copy.read_bytes() != original.read_bytes():
            raise InputError(f"{copy} exists and differs from the example. Choose a new folder.")
    if name == "volve":
        pinned = tomllib.loads((source / "downloads.toml").read_text(encoding="utf-8"))
        with showing_progress():
            download(pinned, folder)
        for local, file in pinned.items():
            if "surface" in file:
                _write_as_irap(folder / local, **file["surface"])
    for original, copy in files.items():
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(original, copy)
    return folder / "study.toml"


def _write_as_irap(
    source: Path, origin: tuple[float, float], step: float, columns: int, deepest: float
) -> None:
    """The source is one list of heights above `deepest`, from north to south, with -1 for none."""
    import numpy as np

    from archie_bayes.reading.maps.grid import Frame, Surface
    from archie_bayes.reading.maps.grid_formats import as_irap_text

    heights = np.reshape(json.loads(source.read_bytes()), (-1, columns))[::-1]
    frame = Frame(origin, (step, step), (len(heights), columns))
    text = as_irap_text(Surface(frame, np.where(heights == -1, np.nan, deepest - heights))).encode()
    path = source.with_suffix(".irap")
    if path.exists() and path.read_bytes() != text:
        raise InputError(f"{path} exists and differs from the example. Choose a new folder.")
    draft = path.with_suffix(".part")
    draft.write_bytes(text)
    draft.replace(path)


def download(files: dict[str, dict[str, str]], folder: Path) -> None:
    """Download files, given each local name's `source` on the host and its `sha256`."""
    import pooch

    pooch.get_logger().setLevel(logging.ERROR)
    for name, file in track(files.items(), "Downloading", len(files)):
        path, url = folder / name, f"{HOST}/{quote(file['source'])}"
        if path.exists() and pooch.file_hash(str(path)) != file["sha256"]:
            raise InputError(f"{path} exists and differs from the example. Choose a new folder.")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            pooch.retrieve(url, f"sha256:{file['sha256']}", path.name, path.parent)
        except ValueError:
            raise InputError(
                f"{url} did not match its checksum, and was discarded. A proxy may have altered "
                "it: try another network."
            ) from None
        except OSError as error:
            raise InputError(
                f"Could not download {url} ({type(error).__name__}). Check that you are online and "
                "run the command again, or try `example simulated`, which needs no network."
            ) from None


def one_well_study() -> dict[str, object]:
    """Return a study of a simulated sand with a porosity of 0.2, an Sw of 0.25 and no errors.

    Returns
    -------
    dict
        The keys of a study file, for `run` or `read_study`.

    Examples
    --------
    >>> import archie_bayes as ab
    >>> ab.one_well_study()["zones"]
    {'Sand': {'grv': 40000000.0, 'bo': 1.25}}
    """
    log = bundled_folder("data") / "simulated_sand.csv"
    return {
        "draws": 100,
        "parameters": {"m": 2, "n": 2},
        "water": {"rw": 0.05},
        "errors": {"scale": 0},
        "wells": [{"name": "A", "files": log, "zones": {"Sand": [1000, 1004]}}],
        "zones": {"Sand": {"grv": 4e7, "bo": 1.25}},
    }
