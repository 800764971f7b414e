"""The figures of a comparison, from which its verdict, tables and page are all made."""

from dataclasses import dataclass

import numpy as np

from burstkit.analysis._samples import Floats
from burstkit.models import Model
from burstkit.report._comparison._yardstick import Measures, Yardstick


@dataclass(frozen=True, eq=False, repr=False)
class Scores:
    """`Comparison` describes the fields."""

    name: str
    models: tuple[Model, ...]
    names: tuple[str, ...]
    buffer_error: Floats
    synthetic: tuple[Measures, ...]
    real: Measures
    seeds: tuple[int, ...]
    _yardstick: Yardstick

    @property
    def ranking(self) -> list[int]:
        """The models' positions, least buffer error first."""
        return [int(index) for index in np.argsort(self.buffer_error, kind="stable")]

    @property
    def best(self) -> Model:
        """The model with the least buffer error."""
        return self.models[self.ranking[0]]

    @property
    def utilizations(self) -> Floats:
        """The trace's mean rate over the rate of each link that was simulated."""
        return self._yardstick.table.utilizations

    @property
    def buffers(self) -> Floats:
        """The buffers, in bytes, at which loss and wait were measured."""
        return self._yardstick.buffers
