"""Coverage of oil in place on fields that break the tool's assumptions: 12 plugs, three wells."""

from dataclasses import replace
from typing import Any

import archie_bayes as ab
from benchmarks.coverage import mean_column, propagate, score_oil
from benchmarks.fields import Field, Nature
from benchmarks.running import count_argument, gather, show

NATURES = {
    "none": Nature(),
    "the law for I is bent": Nature(bent=True),
    "one plug in six is bad": Nature(bad_plug_share=1 / 6),
    "one in six reads low": Nature(bad_plug_share=1 / 6, bad_plug_size=-0.8),
    "one in six is a little high": Nature(bad_plug_share=1 / 6, bad_plug_size=0.4),
    "correlation length 0.4 m, not 2": Nature(correlation_length=0.4),
    "correlation length 20 m, not 2": Nature(correlation_length=20),
    **{f"micropores {k}": Nature(micropores=k, dry_plugs=True) for k in (0.02, 0.06, 0.12)},
    **{f"oil-wet {k}": Nature(stranded_water=k, dry_plugs=True) for k in (0.05, 0.1, 0.2)},
    "micropores 0.06, plugs wetter than the pay": Nature(micropores=0.06),
    "oil-wet 0.1, plugs wetter than the pay": Nature(stranded_water=0.1),
}


def one_field(seed: int, faults: tuple[str, ...] = tuple(NATURES)) -> list[dict[str, Any]]:
    rows, fitted = [], {}
    for fault in faults:
        field = Field(seed, NATURES[fault])
        same_plugs = replace(field.nature, correlation_length=0)
        if same_plugs not in fitted:
            fits = [ab.fit(field.plugs(12), model, seed=seed) for model in ("archie", "tsallis")]
            fitted[same_plugs] = {"archie alone": fits[0], "with tsallis": ab.compare(fits)}
        wells = [field.well(k) for k in range(3)]
        for models, fit in fitted[same_plugs].items():
            found = score_oil(propagate(field, fit, wells), mean_column(wells))
            converged = all(each.converged for each in getattr(fit, "fits", [fit]))
            rows.append({"fault": fault, "models": models, "converged": converged} | found)
    return rows


if __name__ == "__main__":
    table = gather(one_field, range(count_argument(__doc__, 200)))
    show(table.groupby(["fault", "models"], sort=False).mean())
