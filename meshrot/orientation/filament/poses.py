"""The poses of one model, each measured once, however often the search comes back to it."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from meshrot.arrays import Floats
from meshrot.orientation.filament.explain import needs_support
from meshrot.orientation.filament.forecast import RATES, Bill, Forecast, Forecaster, Rates
from meshrot.orientation.filament.measures import (
    CURVED_SHARE,
    Footing,
    PoseSurvey,
    is_curved,
    measure_footing,
    measure_hanging,
)
from meshrot.orientation.search.constraints import Constraints
from meshrot.orientation.shape.flat_sides import flat_area


class Poses:
    """Measures by down direction (3,)."""

    def __init__(self, constraints: Constraints, rates: Rates = RATES) -> None:
        self._constraints, self._rates = constraints, rates
        self._solid, self._angle = constraints.solid, constraints.options.overhang_angle
        self._flat_areas: dict[bytes, float] = {}
        self._footings: dict[bytes, Footing] = {}
        self._surveys: dict[bytes, PoseSurvey] = {}
        self._forecasts: dict[bytes, Forecast] = {}

    @cached_property
    def forecaster(self) -> Forecaster:
        """Quick forecasts, which know nothing of bridges."""
        return Forecaster(self._solid, self._constraints.tips, self._angle, self._rates)

    @cached_property
    def _curved(self) -> bool:
        return is_curved(self._solid)

    def curved(self, down: Floats) -> bool:
        """Whether the model is as curved as a figure, this way up too."""
        return self.footing(down).stepped_share > CURVED_SHARE and self._curved

    def needs_support(self, down: Floats) -> bool:
        """Whether the pose fails without support."""
        # The tips and ridges of a curved surface are each too small to see among the overhangs.
        filament = self.forecast(down).filament if self.curved(down) else 0.0
        return needs_support(self._solid, self.survey(down).hanging, filament)

    def bill(self, down: Floats) -> Bill:
        """Support and time, with support switched on only if it is needed."""
        if not self.needs_support(down):
            return Bill(0.0, self.footing(down).minutes)
        return Bill(self.forecast(down).filament, self.forecast(down).minutes)

    def flat_area(self, down: Floats) -> float:
        """The mm² of the flat side that it stands on; 0 if it stands on none."""
        key = down.tobytes()
        if key not in self._flat_areas:
            self._flat_areas[key] = flat_area(self._solid, down)
        return self._flat_areas[key]

    def footing(self, down: Floats) -> Footing:
        """What is quick to know."""
        key = down.tobytes()
        if key not in self._footings:
            self._footings[key] = measure_footing(self._solid, down, self._angle)
        return self._footings[key]

    def survey(self, down: Floats) -> PoseSurvey:
        """That, and what the overhangs need."""
        key = down.tobytes()
        if key not in self._surveys:
            footing = self.footing(down)
            self._surveys[key] = PoseSurvey(footing, measure_hanging(self._solid, footing, self._angle))
        return self._surveys[key]

    def forecast(self, down: Floats) -> Forecast:
        """What a slicer would make of it, leaving bridges unsupported."""
        key = down.tobytes()
        if key not in self._forecasts:
            bridged = np.zeros(len(self._solid.areas), bool)
            bridged[self.survey(down).hanging.bridges] = True
            self._forecasts[key] = self.forecaster(down, bridged=bridged)
        return self._forecasts[key]
