"""The one saturation-height function that holds a compartment's volume, as printed and exported.

The volume scales the fitted function layer by layer and place by place, to match the logs. A
simulator takes one function, so each realisation's is scaled once, until it holds the same
hydrocarbon in the same pores.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from archie_bayes.common.statistics import share_of
from archie_bayes.field.cell_saturation import filled, slice_heights, sw_cutoff, weighted_blocks
from archie_bayes.field.height import Height
from archie_bayes.field.properties import Properties
from archie_bayes.field.quality_classes import table_members
from archie_bayes.field.rock import DrawnRock
from archie_bayes.field.saturation_model import Curve

WIDEST_LN_SCALE, BISECTIONS = 4.0, 11


def reported_function(drawn: DrawnRock, rock: Properties) -> tuple[Height, pd.DataFrame]:
    """Return the scaled function, and the members of the rock classes in which it holds."""
    part, ensemble = drawn.region.part, drawn.rock.ensemble
    height, study = drawn.rock.wells.heights[part], ensemble.study
    *_, pores, held = rock.volumes()
    if (blocks := weighted_blocks(drawn)).empty:
        return height, pd.DataFrame()
    in_layer = blocks.groupby("layer")["weight"].transform("sum").to_numpy()
    share = share_of(blocks["weight"].to_numpy(), in_layer)
    net = share * drawn.layer_pores.sum(axis=1)[blocks["layer"]] / blocks["porosity"]
    type_shares = {k: float(shares[1].mean()) for k, shares in rock.type_shares().items()}
    members = table_members(blocks.assign(weight=net), type_shares)

    rows, pores, held = height.rows(ensemble)[study], pores.sum(axis=1), held.sum(axis=(1, 2))
    by_type = []
    for k, alike in members.groupby("rock_type"):
        cutoff = sw_cutoff(ensemble, drawn.rock.layout.parts[part], k)[study]
        quality = alike["quality"].to_numpy("f4")[:, None, None]
        given = slice_heights(height, rock.cells.heights, cutoff), quality, None, cutoff
        curve = Curve(*(values[rows] for values in height.curve_of(k)))
        by_type.append((curve, given, alike["pore_share"].to_numpy("f4")))
    ln_scale, step = np.zeros(len(rows)), WIDEST_LN_SCALE
    for _ in range(BISECTIONS):
        saturation = sum(
            shares @ filled(curve.scaled(np.exp(ln_scale)).take(slice(None), 3), *given)
            for curve, given, shares in by_type
        )
        step /= 2
        ln_scale += step * np.sign(np.sum(saturation * pores, axis=1) - held)
    return replace(height, log_shift=ln_scale), members
