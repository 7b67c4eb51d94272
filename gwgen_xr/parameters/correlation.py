"""How far the `conserving` model's noise reaches in space."""

from typing import Annotated

from pydantic import Field

from gwgen_xr.config.base import Checked
from gwgen_xr.config.settings import Length, Spatial

_Share = Annotated[float, Field(ge=0, le=1)]
_Exponent = Annotated[float, Field(ge=-3, le=3)]


class Correlation(Checked):
    """(1 - local) exp(-d / L), with L = length_km exp(tropics t + summer s) for `field.climate_terms`."""

    length_km: Length
    tropics: _Exponent = 0
    summer: _Exponent = 0
    local_cell: _Share = 0
    local_point: _Share = 0


class Correlations(Checked):
    """One for each stream of noise. The defaults are only where a fit starts."""

    occurrence: Correlation = Correlation(length_km=700, local_point=0.1)
    amount: Correlation = Correlation(length_km=250, local_point=0.2)
    temperature: Correlation = Correlation(length_km=1300, local_point=0.05)
    range: Correlation = Correlation(length_km=500, local_point=0.2)
    cloud: Correlation = Correlation(length_km=500, local_point=0.1)
    wind: Correlation = Correlation(length_km=600, local_point=0.2)

    def chosen(self, spatial: Spatial) -> tuple[Correlation, ...]:
        """In the order of the streams; a length that the user gave holds everywhere and all year."""
        chosen = []
        for name, correlation in self:
            if length := getattr(spatial, name):
                correlation = correlation.model_copy(update={"length_km": length, "tropics": 0, "summer": 0})
            chosen.append(correlation)
        return tuple(chosen)
