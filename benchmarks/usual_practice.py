"""The usual Monte Carlo short cuts, each in a plain calculation that is otherwise sound."""

import numpy as np
import pandas as pd

from benchmarks import fields

DRAWS = 400


def columns(plugs: pd.DataFrame, wells: list[pd.DataFrame], seed: int) -> dict[str, np.ndarray]:
    """Draws of the wells' mean hydrocarbon column under each practice."""
    rng = np.random.default_rng([seed, 4])
    once = plugs.drop_duplicates("plug")
    x, ln_f = -np.log(once["porosity"].to_numpy()), np.log(once["formation_factor"].to_numpy())
    u, ln_i = -np.log(plugs["sw"]), np.log(plugs["resistivity_index"])
    plug_n = (u * ln_i).groupby(plugs["plug"]).sum() / (u * u).groupby(plugs["plug"]).sum()
    (slope, intercept), covariance = np.polyfit(x, ln_f, 1, cov=True)

    free_a = {
        "ln_a": (intercept, np.sqrt(covariance[1, 1])),
        "m": (slope, np.sqrt(covariance[0, 0])),
        "n": (plug_n.mean(), plug_n.sem()),
    }
    scatter = {"m": (np.mean(ln_f / x), np.std(ln_f / x)), "n": (plug_n.mean(), plug_n.std())}
    pooled = {"m": _through_origin(x, ln_f), "n": _through_origin(u.to_numpy(), ln_i.to_numpy())}
    return {
        "a, m and n independent": _column(rng, wells, free_a, transfer=True),
        "errors independent by depth": _column(rng, wells, scatter, transfer=True, by_depth=True),
        "pooled least squares": _column(rng, wells, pooled),
    }


def _through_origin(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    slope = x @ y / (x @ x)
    return slope, np.sqrt(np.sum((y - slope * x) ** 2) / (len(x) - 1) / (x @ x))


def _column(
    rng: np.random.Generator,
    wells: list[pd.DataFrame],
    constants: dict[str, tuple[float, float]],
    transfer: bool = False,
    by_depth: bool = False,
) -> np.ndarray:
    """Field and well errors are drawn once each, or with `by_depth` afresh at every sample."""
    logs = pd.concat(wells, keys=range(len(wells)))
    well = logs.index.get_level_values(0)
    rt, porosity, vsh = (logs[name].to_numpy()[:, None] for name in ("rt", "porosity", "vsh"))

    def draw(mean: float, sd: float) -> np.ndarray:
        return rng.normal(mean, sd, (len(logs) if by_depth else 1, DRAWS))

    def error(sds: tuple[float, float, float]) -> np.ndarray:
        if by_depth:
            return draw(0, np.linalg.norm(sds))
        return draw(0, sds[0]) + rng.normal(0, sds[1], (len(wells), DRAWS))[well]

    m, n = (draw(*constants[k]) * draw(1, transfer * fields.TRANSFER[k]) for k in ("m", "n"))
    porosity = np.clip(porosity + error(fields.POROSITY_ERROR), 1e-4, 1)
    ln_water = np.log(fields.RW) + draw(0, fields.RW_SPREAD) + draw(*constants.get("ln_a", (0, 0)))
    ln_index = np.log(rt) + error(fields.LN_RT_ERROR) - ln_water + m * np.log(porosity)
    sw = np.exp(-np.maximum(ln_index, 0) / n)
    net = (porosity > fields.POROSITY_CUTOFF) & (vsh + error(fields.VSH_ERROR) < fields.VSH_CUTOFF)
    return fields.STEP * (net * porosity * (1 - sw)).sum(axis=0) / len(wells)
