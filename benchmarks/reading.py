"""Time the readers at a usual size and at ten times it. Linear reading gives a ratio up to 10.

Run with `python -m benchmarks.reading`.
"""

import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from archie_bayes.reading import read_core, read_log

SEED = 1
REPEATS = 3
CURVES = {"DEPT": "m", "GR": "API", "RHOB": "g/cm3", "NPHI": "v/v", "RT": "ohm.m", "PHIE": "v/v"}


def core_table(rows: int) -> str:
    """Plugs of five saturations each, as raw resistivities."""
    rng = np.random.default_rng(SEED)
    plugs = np.arange(rows) // 5
    porosity = rng.uniform(0.08, 0.3, plugs[-1] + 1)[plugs]
    sw = np.resize([1, 0.8, 0.6, 0.4, 0.2], rows)
    columns = {
        "Well": [f"W-{plug // 50}" for plug in plugs],
        "Plug": plugs,
        "PHI (%)": 100 * porosity,
        "Sw": sw,
        "Rt (ohm.m)": 0.1 / (porosity * sw) ** 2,
        "Rw (ohm.m)": 0.1,
    }
    return pd.DataFrame(columns).to_csv(index=False, float_format="%.4f", lineterminator="\n")


def log_rows(rows: int, separator: str) -> str:
    rng = np.random.default_rng(SEED)
    curves = rng.uniform([20, 2.1, 0.05, 0.5, 0.05], [120, 2.6, 0.35, 200, 0.3], (rows, 5))
    curves[rng.random(curves.shape) < 0.01] = -999.25
    values = np.column_stack([1000 + 0.05 * np.arange(rows), curves])
    return "".join(separator.join(f"{value:.4f}" for value in row) + "\n" for row in values)


def csv_log(rows: int) -> str:
    return f"{','.join(CURVES)}\n{','.join(CURVES.values())}\n{log_rows(rows, ',')}"


def las_log(rows: int) -> str:
    curves = "".join(f"{name}.{unit} :\n" for name, unit in CURVES.items())
    return (
        f"~V\nVERS. 2.0 :\nWRAP. NO :\n~W\nNULL. -999.25 :\n~C\n{curves}~A\n{log_rows(rows, ' ')}"
    )


def seconds(reader: Callable[[Path], pd.DataFrame], text: str, rows: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        path.write_text(text, encoding="utf-8")
        assert len(reader(path)) == rows  # which also pays for the imports
        return min(timeit.repeat(lambda: reader(path), number=1, repeat=REPEATS))


def main() -> None:
    print(f"{'file':<12}{'rows':>8}{'seconds':>10}{'at 10x':>10}{'ratio':>8}")
    for name, reader, make, rows in (
        ("core table", read_core, core_table, 2_000),
        ("CSV log", read_log, csv_log, 20_000),
        ("LAS log", read_log, las_log, 20_000),
    ):
        usual, large = (seconds(reader, make(size), size) for size in (rows, 10 * rows))
        print(f"{name:<12}{rows:>8,}{usual:>10.3f}{large:>10.3f}{large / usual:>8.1f}")


if __name__ == "__main__":
    main()
