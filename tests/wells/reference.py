"""The kernel's work in plain double-precision NumPy, on whole arrays of depth × draws."""

import numpy as np

from archie_bayes.physics import saturation
from archie_bayes.physics.laws import Law, TabulatedLaw
from archie_bayes.physics.rock import sand_porosity
from archie_bayes.physics.water import waxman_smits_b
from archie_bayes.wells import exponents
from archie_bayes.wells import kernel_inputs as streams


def law(table, *parts):
    return Law(*parts) if table.ndim == 1 else TabulatedLaw(table, np.arange(len(table)), parts[0])


def reference(samples, drawn, noise, equation):
    """Sw by depth and draw, and the net, pore and hydrocarbon columns by draw."""
    s = type(samples)(*(values.astype(float)[:, None] for values in samples))
    r = type(drawn)(*(values.astype(float) for values in drawn))

    def along(stream):
        knots = noise.pool[noise.starts[:, stream, None] + np.arange(len(r.m))].astype(float)
        upper = noise.upper_weight[:, None] * knots[noise.knot]
        return upper + noise.lower_weight[:, None] * knots[noise.knot + 1]

    vsh = np.clip(r.vsh_offset + r.vsh_gain * s.shale_log + r.vsh_noise * along(streams.VSH), 0, 1)
    porosity = r.porosity_offset + r.porosity_gain * s.porosity_log + r.neutron_gain * s.neutron_log
    porosity += r.porosity_per_vsh * vsh + r.porosity_noise * along(streams.POROSITY)
    porosity = np.clip(porosity, 1e-4, 0.99)
    laminae, sand = vsh, 1.0
    if saturation.EQUATIONS[equation].laminar:
        porosity = np.clip(sand_porosity(porosity, vsh, r.shale_porosity), 1e-4, 0.99)
        sand, vsh = (1 - vsh) * (vsh < 0.85), 0 * vsh
    arps = r.arps_offset + r.arps_gain * s.temperature_log
    rw, rt = (
        np.exp(r.ln_water) / arps,
        s.rt * np.exp(r.ln_rt_offset + r.rt_noise * along(streams.RT)),
    )
    ln_factor = law(r.m_table, r.m, r.m_prime, r.m_crossover, r.ln_a).value(-np.log(porosity))
    ln_k = r.ln_k + r.k_per_porosity * porosity + r.k_per_vsh * vsh
    ln_k += r.k_scatter * along(streams.PERMEABILITY)
    terms, logs = r.covariate_terms(), list(s.covariates.transpose(2, 0, 1))
    of_m, of_n = exponents.factors(terms, exponents.scores(terms, porosity, ln_k, logs))
    factor = np.exp(ln_factor * of_m * np.maximum(1 + r.m_scatter * along(streams.FACTOR), 0.2))
    stretch = of_n * np.maximum(1 + r.n_scatter * along(streams.INDEX), 0.2)

    clay = {"vsh": laminae, "rsh": r.rsh}
    terms = saturation.EQUATIONS[equation].terms
    if "swb" in terms:
        bound = np.clip(s.clay_log + vsh * r.shale_porosity / porosity, 0, 1)
        clay |= {"swb": bound, "rwb": rw / r.water_contrast}
    if "qv" in terms:
        ln_qv = r.ln_qv + r.qv_slope * np.log(porosity) + r.qv_scatter * along(streams.CLAY)
        b = np.where(r.b < 0, waxman_smits_b(arps - 21.5, rw), r.b)
        clay |= {"b": b, "qv": s.clay_log * np.exp(ln_qv)}
    index_law = law(r.n_table, r.n, r.n_prime, r.n_crossover).scaled(stretch)
    sw = saturation.invert(rt, factor, rw, index_law, equation, clay).sw

    passes = (porosity > r.porosity_cutoff) & (vsh < r.vsh_cutoff) & (sw < r.sw_cutoff)
    net = (
        passes
        * s.may_be_net
        * sand
        * np.clip(
            np.minimum(r.contact, s.top + s.thickness) - np.maximum(r.upper_contact, s.top), 0, None
        )
    )
    return sw, (
        net.sum(axis=0),
        (net * porosity).sum(axis=0),
        (net * porosity * (1 - sw)).sum(axis=0),
    )
