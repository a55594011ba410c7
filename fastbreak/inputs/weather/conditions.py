"""The weather of one race, and the air that it gives at a place and a time."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fastbreak.core.errors import InputError

COOLING_PER_M = 0.0065  # °C, in the standard atmosphere

# A value outside these ranges has the wrong unit, or stands for a missing one.
PLAUSIBLE = {"wind_kmh": (0.0, 200.0), "wind_from_deg": (0.0, 360.0), "temperature_c": (-50.0, 60.0)}

Series = tuple[float, ...]


class LocalAir(NamedTuple):
    """The wind 10 m up and the temperature at the road. What the weather does not give is None."""

    wind_kmh: np.ndarray | None
    wind_from_deg: np.ndarray | None
    temperature_c: np.ndarray | None


@dataclass(frozen=True, repr=False)
class Weather:
    """Wind and temperature by km, or by time since the start. Make one with `read_weather`.

    The temperature and the wind's two components change linearly between entries, so a wind that
    turns from 350° to 10° passes through north. The first and the last entry hold beyond the ends.

    Attributes:
        name: the name of the file that it came from.
        km: the place of each entry of a table. It is empty for a forecast.
        elapsed_s: the time since the start of each entry of a forecast. It is empty for a table.
        wind_kmh, wind_from_deg: the wind 10 m up, and where it comes from. Both may be empty.
        temperature_c: the temperature. It may be empty.
        elevation_m: the height that a forecast's temperatures are for. None means the road's own.
        start: the start of the race, in ISO 8601, for a forecast.
        location: the latitude and longitude that a forecast is for, if it says.
    """

    name: str
    km: Series = ()
    elapsed_s: Series = ()
    wind_kmh: Series = ()
    wind_from_deg: Series = ()
    temperature_c: Series = ()
    elevation_m: float | None = None
    start: str | None = None
    location: Series = ()

    @property
    def gives(self) -> tuple[str, ...]:
        """The parameters whose place this weather takes."""
        return tuple(name for name in PLAUSIBLE if getattr(self, name))

    @property
    def varies_in_time(self) -> bool:
        """Whether the air at a place depends on when the peloton passes."""
        return bool(self.elapsed_s)

    def at(self, distance_m: ArrayLike, elapsed_s: ArrayLike, height_m: ArrayLike) -> LocalAir:
        """The air at places on the road, given when the peloton passes them and how high they are."""
        distance, elapsed, height = np.broadcast_arrays(distance_m, elapsed_s, height_m)
        where = elapsed if self.varies_in_time else distance / 1000
        knots, wind, temperatures = self._arrays
        speed = direction = temperature = None
        if self.wind_kmh:
            vector = np.interp(where, knots, wind)
            speed, direction = np.abs(vector), np.angle(vector, deg=True) % 360
        if self.temperature_c:
            temperature = np.interp(where, knots, temperatures)
            if self.elevation_m is not None:
                temperature = temperature - COOLING_PER_M * (height - self.elevation_m)
        return LocalAir(speed, direction, temperature)

    def check_covers(self, duration_s: float) -> None:
        """Refuse a race that lasts longer than the forecast does."""
        if self.varies_in_time and duration_s > self.elapsed_s[-1]:
            raise InputError(
                f"the forecast {self.name} has values for {self.elapsed_s[-1] / 3600:.1f} h after the start "
                f"at {self.start}, but the race takes {duration_s / 3600:.1f} h"
            )

    def to_record(self) -> dict[str, Any]:
        """The plain values that a result keeps as JSON, and that `from_record` reads."""
        return {name: value for name, value in asdict(self).items() if value not in ((), None)}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """The weather that `to_record` wrote."""
        series = {name: tuple(value) for name, value in record.items() if isinstance(value, list)}
        try:
            return cls(**{**record, **series})
        except TypeError:
            raise InputError(f"weather has the keys {', '.join(record)}, but takes path and start") from None

    @cached_property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The knots, the wind as north + i east, and the temperature."""
        wind = np.array(self.wind_kmh) * np.exp(1j * np.radians(self.wind_from_deg))
        return np.array(self.elapsed_s or self.km), wind, np.array(self.temperature_c)

    def __str__(self) -> str:
        if self.varies_in_time:
            return f"{self.name}, a forecast for a start at {self.start}"
        return f"{self.name}, a table from km {self.km[0]:g} to km {self.km[-1]:g}" if self.km else self.name

    def __repr__(self) -> str:
        return f"<Weather {self}>"
