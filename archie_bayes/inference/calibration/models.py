"""The calibration's PyMC models, built when a user asks for one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

from archie_bayes.common.errors import InputError, suggestion
from archie_bayes.inference.sampling.sampler import quiet

if TYPE_CHECKING:
    import pymc as pm

Builders: TypeAlias = dict[str, Callable[[], "pm.Model"]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WithModels:
    _builders: Builders = field(default_factory=dict)

    def pymc_model(self, of: Literal["porosity", "permeability"]) -> "pm.Model":
        """The model that was fitted. Permeability's is given its estimated scatters."""
        if of not in self._builders:
            raise InputError(f"No model of '{of}' was fitted. {suggestion(of, self._builders)}")
        with quiet():
            return self._builders[of]()
