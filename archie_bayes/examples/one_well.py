"""The least study that gives a volume, for the examples in docstrings."""

from archie_bayes.common.bundled import bundled_folder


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
