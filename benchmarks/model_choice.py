"""How often comparison finds a bend in I that is there, and claims one that is not: 12 plugs."""

from typing import Any

import archie_bayes as ab
from benchmarks.fields import Field, Nature
from benchmarks.running import count_argument, gather, show


def one_core_set(seed: int) -> list[dict[str, Any]]:
    rows = []
    for truth in ("bent", "straight"):
        plugs = Field(seed, Nature(bent=truth == "bent")).plugs(12)
        ranking = ab.compare(
            ab.fit(plugs, name, seed=seed) for name in ("archie", "tsallis")
        ).table()
        wins = {
            "preferred": ranking.index[0] == "tsallis",
            "clear": ranking["clearly_worse"]["archie"],
        }
        rows.append({"truth": truth, "weight": ranking["weight"]["tsallis"]} | wins)
    return rows


if __name__ == "__main__":
    print("Of the crossover law:")
    show(gather(one_core_set, range(count_argument(__doc__, 50))).groupby("truth").mean())
