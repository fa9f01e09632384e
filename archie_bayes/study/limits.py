"""The values that are physically possible for each key of a study."""

import math

FRACTION, POSITIVE, EXPONENT = (0.0, 1.0), (0.0, math.inf), (0.1, 20.0)
RESISTIVITY = (1e-3, 1e3)
# What is physically possible, by key. A distribution that reaches further is cut, and reported.
LIMITS: dict[str, tuple[float, float]] = {
    **dict.fromkeys(["m", "n", "m_prime", "n_prime"], EXPONENT),
    **dict.fromkeys(["rw", "rwb", "rsh", "rsh_vertical"], RESISTIVITY),
    **dict.fromkeys(["porosity", "vsh", "sw", "recovery", "gas_recovery"], FRACTION),
    **dict.fromkeys(["area", "grv", "thickness", "qv", "gr_clean", "gr_shale"], POSITIVE),
    **dict.fromkeys(["matrix_density", "density"], (1.5, 6.0)),
    "fluid_density": (0.0, 1.45),
    "matrix_dt": (35.0, 80.0),
    "fluid_dt": (140.0, 1000.0),
    "dt": (50.0, 190.0),
    "neutron_shift": (-0.15, 0.15),
    "curvature": (0.5, 10.0),
    **dict.fromkeys(["density_difference", "gas_density_difference"], (0.005, 1.3)),
    "reservoir_tension": (0.1, 100.0),
    "permeability": (1e-9, 1e5),
    **dict.fromkeys(["neutron_porosity", "hydrocarbon_left"], FRACTION),
    "hydrocarbon_density": (0.01, 1.1),
    "a": (1e-3, 100.0),
    "times": (0.2, 5.0),
    "b": (0.3, 60.0),
    "salinity": (400.0, 400_000.0),
    "value": (-10.0, 700.0),
    "gradient": (-0.05, 0.3),
    "bo": (0.95, 10.0),
    # Holds any reservoir's gas, and keeps out most values in RB/Mscf or RB/scf.
    "bg": (0.0015, 0.3),
    "gor": (0.0, 30_000.0),
    "cgr": (0.0, 0.005),
}


def limits_of(key: str) -> tuple[float, float]:
    """Return the least and the greatest possible value of a key, which may be dotted."""
    return LIMITS.get(key.rpartition(".")[2], (-math.inf, math.inf))
