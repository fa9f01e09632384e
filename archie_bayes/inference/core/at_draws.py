"""The likelihood of F or I under many joint draws, in blocks that fit the processor's cache."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from archie_bayes.common.arrays import Floats, Indices, Singles, Values
from archie_bayes.inference.core import likelihood
from archie_bayes.inference.core.evidence import Named, PlugData
from archie_bayes.inference.core.half_model import GROUP, ResponseModel, with_covariates
from archie_bayes.inference.core.likelihood import Plugs, PlugTerms, Readings, Spreads
from archie_bayes.inference.core.model_file import Model

BLOCK = 30_000


class _Block(NamedTuple):
    plugs: Indices
    readings: Indices
    draws: slice
    law: Floats
    clay: Values
    data: tuple[Readings, Plugs, Spreads]


class AtDraws(NamedTuple):
    """The plugs of F or I with many draws of their model, ready for the likelihood."""

    plug_data: PlugData
    bad_plug_share: float
    law: Callable[[Indices, slice], Floats]
    """y at some readings, for a block of draws along a new last axis."""
    spreads: Floats
    """Rows of `Spreads`."""
    b_factor: Floats | None

    @classmethod
    def of(cls, plug_data: PlugData, model: Model, draws: Named) -> "AtDraws":
        """Build it from published draws, whose last axes are (chain, draw)."""
        response_model = ResponseModel.of(model, plug_data)
        flat = {name: values.reshape(*values.shape[:-2], -1) for name, values in draws.items()}
        state = response_model.form.restored(
            {k: np.atleast_2d(flat.get(k + GROUP, flat[k])) for k in flat}
        )
        fields = np.broadcast_arrays(*state.values())

        def law(readings: Indices, block: slice) -> Floats:
            rows = plug_data.group[readings] if len(fields[0]) > 1 else 0
            law_state = {
                name: field[rows, block] for name, field in zip(state, fields, strict=True)
            }
            scores = {name: z[readings, None] for name, z in plug_data.scores.items()}
            slopes = {name: flat[name][block] for name in scores}
            curve = response_model.form.curve(law_state, plug_data.u[readings, None])
            return with_covariates(curve, slopes, scores)

        spreads = np.array([flat[name] for name in response_model.spread_names])
        return cls(plug_data, model.bad_plug_share, law, spreads, flat.get("b_factor"))

    def terms(self) -> PlugTerms:
        """Return each plug's terms of the likelihood, as arrays of (plug, draw)."""
        shape = (len(PlugTerms._fields), len(self.plug_data.plugs), self.spreads.shape[1])
        result = np.empty(shape, np.float32)
        for block in self._blocks():
            y = block.data[0].y + block.clay
            terms = likelihood.plug_terms(y, block.law, *block.data, curves=len(y) > 1)
            result[:, block.plugs, block.draws] = terms
        return PlugTerms(*result)

    def new_plugs(self, kept: Indices, rng: np.random.Generator) -> tuple[Singles, Singles]:
        """Draw new plugs that are read at the same points.

        Return the `kept` readings as (reading, draw), and each plug's sum of all its readings.
        """
        row, count = np.full(len(self.plug_data.y), -1), self.spreads.shape[1]
        row[kept] = np.arange(len(kept))
        readings = np.empty((len(kept), count), np.float32)
        sums = np.empty((len(self.plug_data.plugs), count), np.float32)
        for block in self._blocks():
            y = likelihood.new_readings(block.law, *block.data, rng) - block.clay
            rows = row[block.readings]
            readings[rows[rows >= 0], block.draws] = y[rows >= 0]
            sums[block.plugs, block.draws] = y.sum(axis=0)
        return readings, sums

    def _blocks(self) -> Iterator[_Block]:
        """Plugs with the same number of readings go together, so nothing is padded."""
        counts, b_factor = self.plug_data.counts, self.b_factor
        data = likelihood.likelihood_data(self.plug_data, self.bad_plug_share)
        for count in np.unique(counts):
            chosen = np.flatnonzero(counts == count)
            by_reading, by_plug, source = likelihood.as_grid(*data, chosen)
            grid = Readings(*(column[..., None] for column in by_reading))
            plugs = Plugs(*(column[..., None] for column in by_plug))
            step = max(16, BLOCK // source.size)
            for start in range(0, self.spreads.shape[1], step):
                draws = slice(start, start + step)
                clay = 0.0 if b_factor is None else likelihood.clay_effect(grid, b_factor[draws])
                spreads = Spreads(*self.spreads[:, draws])
                law = self.law(source, draws)
                yield _Block(chosen, source, draws, law, clay, (grid, plugs, spreads))
