"""Rock types in summary.json: each one's volumes, and whether the plugs support the types."""

from collections import defaultdict

import numpy as np

from archie_bayes.common.arrays import Floats, Indices
from archie_bayes.common.statistics import Stat, describe, describe_volume, share_of
from archie_bayes.electrical.laws import WITHOUT_TYPES, FittedLaws
from archie_bayes.field.fitting import FittedField
from archie_bayes.volumes.estimate import Estimate
from archie_bayes.volumes.in_place import ZoneVolumes

CHAIN = ("net_volume", "pore_volume", "hc_pore_volume")


def by_rock_type(
    field: FittedField, zone: ZoneVolumes, kept: Indices
) -> dict[str, dict[str, Stat]]:
    """`net_to_gross` is the type's net rock over all the zone's GRV. Empty without facies."""
    settings = field.ensemble.settings
    found: dict[str, dict[str, Floats]] = defaultdict(lambda: defaultdict(lambda: np.zeros(1)))
    for part in zone.segments.values() or [zone]:
        for k, drawn in field.parts[str(part.part)].type_shares().items():
            own, shares = found[list(settings.rock_types)[k]], drawn[:, kept]
            for key in (key for key in part.volumes if not key.startswith("remaining")):
                if key in zone.volumes:
                    own[key] = own[key] + part.volumes[key][kept] * shares[-1]
            for key, share in zip(CHAIN, shares, strict=True):
                own[key] = own[key] + getattr(part.chain, key)[kept] * share
    entries = {}
    for name in settings.rock_types if found else ():
        volumes = found.get(name) or dict.fromkeys(
            next(iter(found.values())), 0 * zone.chain.grv[kept]
        )
        net, pore, held = (volumes[key] for key in CHAIN)
        with np.errstate(invalid="ignore", divide="ignore"):
            fractions = {
                "net_to_gross": share_of(net, zone.chain.grv[kept]),
                "porosity": pore / net,
                "sw": 1 - held / pore,
            }
        entries[name] = {k: describe_volume(v, settings.percentiles) for k, v in volumes.items()}
        entries[name] |= {key: describe(values) for key, values in fractions.items()}
    return entries


def types_summary(laws: FittedLaws, estimate: Estimate) -> dict[str, object]:
    """`comparison` is by leave-one-out prediction of the plugs, where they were fitted by type."""
    ensemble, found = estimate.ensemble, None
    if comparison := laws.type_comparison:
        rows = {bool(row.get("groups")): row for row in comparison._summary["models"]}
        typed, pooled = rows[True], rows[False]
        verdict = "The plugs cannot tell laws by rock type from one law for all types."
        if pooled["clearly_worse"]:
            verdict = "Laws by rock type clearly predict the plugs better than one law for all."
        elif typed["clearly_worse"]:
            verdict = "One law for all rock types clearly predicts the plugs better."
        cases = {
            "with_types": ensemble.study,
            "without_types": ensemble.columns("model").get(WITHOUT_TYPES),
        }
        found = {
            "verdict": verdict,
            "elpd_diff": typed["elpd"] - pooled["elpd"],
            "diff_se": typed["diff_se"] or pooled["diff_se"],
        } | {
            case: {key: describe_volume(total[columns]) for key, total in estimate.total.items()}
            for case, columns in cases.items()
        }
    return {"names": list(ensemble.settings.rock_types), "comparison": found}
