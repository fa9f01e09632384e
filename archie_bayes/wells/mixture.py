"""What the wells that have facies teach about the rock that has none."""

from dataclasses import replace

import pandas as pd

from archie_bayes.common.errors import InputError, listing
from archie_bayes.common.notices import Notice
from archie_bayes.inputs.loading import WELLS_READ_AHEAD, LoadedStudy
from archie_bayes.propagation.log_model import LogModel
from archie_bayes.propagation.rock_types import BY_TYPE, Mixture, facies_legend, typed_samples
from archie_bayes.propagation.well import open_well


def with_mixture(loaded: LoadedStudy, log_model: LogModel) -> LogModel:
    """A basin's first wells with facies stand for the rest."""
    names, found, facies = list(loaded.study.rock_types), list[pd.DataFrame](), list[str]()
    for well, task in loaded.wells.items():
        if not names or len(found) == WELLS_READ_AHEAD:
            break
        try:
            source = open_well(log_model, task.well, loaded.log(well))
        except InputError:
            continue  # It is reported, or skipped, with the other wells.
        facies += facies_legend(source.table)
        own = typed_samples(
            source.table, source.types, source.rock.read(source.logs), task.tops or {}
        )
        found += [own] * bool(len(own))
    if not names:
        return log_model
    held = f"The wells' facies are {listing(facies, 30)}." if facies else "Give the wells `facies`."
    if not found:
        raise InputError(
            f"{loaded.source}: rock_types: no zone of any well has a facies that they list. {held}"
        )
    samples = pd.concat(found, ignore_index=True)
    absent = [name for k, name in enumerate(names) if k not in samples[BY_TYPE].to_numpy()]
    if absent and len(found) < WELLS_READ_AHEAD:
        message = f"No zone of any well has the rock type {listing(absent)}, so it has no volume."
        loaded.record.notices.append(Notice("rock_type_absent", f"{message} {held}"))
    return replace(log_model, mixture=Mixture.fit(samples, len(names)))
