"""One stage with one value for each parameter: what the advice of `race`, `chase` and `pace` is about."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from pyproj import Geod
from scipy.optimize import brentq

from fastbreak.advice.arguments import one_number
from fastbreak.advice.document import Document, Section, prose
from fastbreak.advice.outcomes import has_outcome, outcome_of
from fastbreak.advice.records import RECORDS, WOMENS_RECORDS, beyond_records
from fastbreak.advice.wording import counted, span, stage_premises, stage_title
from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.summary import summary
from fastbreak.inputs.crashes import Crashes
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.modelling.binding import BoundSolver
from fastbreak.modelling.model import Model
from fastbreak.modelling.quantities import Domain, Parameter
from fastbreak.models.racing.queries import stage_for
from fastbreak.models.racing.stage import RaceStage
from fastbreak.request.build import build_scan

LEFT_OUT = (
    "The model leaves out tactics: a break's riders are alike and always cooperate, the chasers start "
    "fresh, and nobody bluffs or follows an attack. Altitude changes the air but not the legs."
)

_UNSOLVED = "this race cannot be solved: check the units of its values, and the course's profile"
_TIMETABLE = Parameter("peloton_kmh", None, Domain(15, 65), "mean speed of the peloton", "km h-1")
_FORECAST_REACH_KM = 100.0
_RECORD_SLACK = 0.02  # the records are not known more closely than this


@dataclass(frozen=True, eq=False)
class Situation:
    """A model, a stage, and everything else that the model is given.

    Attributes:
        parameters: the value of each parameter that is set, with defaults and presets filled in.
        records: the best powers that this field's professionals have held.
    """

    model: Model
    course: Course
    parameters: Mapping[str, float]
    weather: Weather | None
    crashes: Crashes | None
    records: Mapping[int, float]

    @classmethod
    def of(
        cls, model: Model, course: Course, given: Mapping[str, Any], peloton_kmh: float | None
    ) -> "Situation":
        """Check a user's keywords. With `peloton_kmh`, the tempo is the one that gives that mean speed."""
        scan = build_scan(model, {**given, "course": course})
        if scan.sizes:
            raise InputError(
                f"{next(iter(scan.sizes))} has several values, but advice is for one: "
                f"scan them with 'fastbreak sweep --model {model.name}'"
            )
        parameters = {name: scan.inputs[name].values.item() for name in model.rows if name in scan.inputs}
        records = WOMENS_RECORDS if given.get("field") == "women" else RECORDS
        ((_, settings),) = BoundSolver.of(scan).requests(scan.inputs)
        situation = cls(model, course, parameters, settings.get("weather"), settings.get("crashes"), records)
        if peloton_kmh is None:
            return situation
        if "tempo_watts" not in parameters:
            raise InputError("peloton_kmh is given, but a time trial has no peloton: give attack_km too")
        if given.get("tempo_watts") is not None:
            raise InputError("peloton_kmh is given with tempo_watts, but both set the tempo: give only one")
        kmh = one_number(_TIMETABLE, peloton_kmh)
        return situation._on_timetable(kmh, keep_finale=given.get("finale_watts") is not None)

    @property
    def length_km(self) -> float:
        return (self.course.length_m or math.nan) / 1000

    @cached_property
    def peloton_time_s(self) -> float:
        """The peloton's time at tempo."""
        return self.stage().peloton_time

    @property
    def peloton_kmh(self) -> float:
        return 3600 * self.length_km / self.peloton_time_s

    def solve(self, *variables: str, trajectory: bool = False, **changes: Any) -> xr.Dataset:
        """The model's results with some inputs changed. With no `variables`, they are the usual ones."""
        given = {**self.parameters, "course": self.course, "weather": self.weather, "crashes": self.crashes}
        result = self.model(
            variables=variables or None, trajectory=trajectory, progress=False, **given | changes
        )
        if has_outcome(result, "failed").any():
            raise InputError(_UNSOLVED)
        return result

    def stage(self, **changes: float) -> RaceStage:
        """The road with its air and the peloton's ride, for the model's `queries`."""
        stage = stage_for(self.course, self.weather, {**self.parameters, **changes})
        if stage is None:
            raise InputError(_UNSOLVED)
        return stage

    def beyond_records(self, seconds: np.ndarray, watts: np.ndarray, mass: str) -> str | None:
        """Words for the mean power that passes the records by most. `mass` names the riders' mass."""
        return beyond_records(seconds, watts, self.parameters[mass], self.records, slack=_RECORD_SLACK)

    def document(self, verdict: str, details: Sequence[Section], warnings: Sequence[str]) -> Document:
        """Advice that opens with this situation."""
        premises = stage_premises(self.course, *self._facts())
        return Document(stage_title(self.course), premises, prose(verdict), details, warnings)

    def _facts(self) -> list[str]:
        """The peloton's tempo, the riders and the air, a line each where the model has them."""
        given, lines = self.parameters, []
        if "tempo_watts" in given:
            lines.append(
                f"The peloton takes {span(self.peloton_time_s)}, {self.peloton_kmh:.1f} km/h, at a tempo "
                f"of {given['tempo_watts']:.0f} W and {given['finale_watts']:.0f} W in the finale."
            )
        lines.append(
            f"The rider has a critical power of {given['cp_watts']:.0f} W and a W′ of "
            f"{given['w_prime_kj']:.3g} kJ, and weighs {given['rider_mass_kg']:.3g} kg with the bike."
        )
        waits = f", and waits until {given['chase_km']:g} km to go" if "chase_km" in given else ""
        if "chasers" in given:
            lines.append(
                f"The chase has {counted(given['chasers'], 'rider')} with a critical power of "
                f"{given['chase_cp_watts']:.0f} W{waits}."
            )
        air = [f"from {self.weather}"] if self.weather else []
        if given.get("wind_kmh"):
            air.append(f"a wind of {given['wind_kmh']:g} km/h from {given['wind_from_deg']:g}°")
        elif "wind_kmh" in given:
            air.append("no wind")
        if "temperature_c" in given:
            air.append(f"{given['temperature_c']:g} °C at the start")
        return [*lines, f"Weather: {', '.join(air)}."]

    def warnings(self) -> list[str]:
        """What suggests that the tempo or the weather is not what the user means."""
        tempo, chasers = (
            self.parameters.get("tempo_watts", 0),
            self.parameters.get("chase_cp_watts", math.inf),
        )
        too_fast = (
            f"the tempo of {tempo:.0f} W is more than the chasers' critical power, so a chase adds little. "
            "If the speed comes from a tailwind, give that wind"
        )
        return [*([too_fast] if tempo > chasers else []), *self._weather_warnings()]

    def _weather_warnings(self) -> list[str]:
        """What suggests that the weather file is that of another race."""
        weather, positions = self.weather, self.course.positions
        if weather and weather.km and not 0.5 < weather.km[-1] / self.length_km < 2 and len(weather.km) > 1:
            return [
                f"{weather.name} ends at km {weather.km[-1]:g}, but the stage has {self.length_km:.1f} km"
            ]
        if weather and weather.location and positions is not None:
            there = np.broadcast_to(weather.location, positions.shape)
            km = Geod(ellps="WGS84").inv(*positions.T[::-1], *there.T[::-1])[2].min() / 1000
            if km > _FORECAST_REACH_KM:
                return [f"{weather.name} is the forecast for a place {km:,.0f} km from the route"]
        return []

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for JSON."""
        peloton = {}
        if tempo := self.parameters.get("tempo_watts"):
            peloton = {
                "peloton_time_s": self.peloton_time_s,
                "peloton_kmh": self.peloton_kmh,
                "tempo_watts": tempo,
            }
        return {
            **peloton,
            "course": summary(self.course),
            "weather": self.weather.to_record() if self.weather else None,
            "parameters": dict(self.parameters),
        }

    def _on_timetable(self, kmh: float, keep_finale: bool) -> "Situation":
        """Scale the tempo, and the finale with it unless that is to be kept, to give a mean speed."""

        def scaled(factor: float) -> Situation:
            names = ("tempo_watts",) if keep_finale else ("tempo_watts", "finale_watts")
            powers = {name: factor * self.parameters[name] for name in names}
            return replace(self, parameters={**self.parameters, **powers})

        def too_fast(factor: float) -> float:
            # Only the answer must lie within a forecast's hours, and it is checked when it is solved.
            return scaled(factor).peloton_kmh - kmh

        near, step = 1.0, 0.8 if too_fast(1.0) > 0 else 1.25
        while (too_fast(near * step) > 0) == (step < 1):
            near *= step
            if not 0.1 < near < 5:
                raise InputError(f"no tempo gives a peloton_kmh of {kmh:g} on this course")
        return scaled(brentq(too_fast, near, near * step, rtol=1e-6))


@dataclass(frozen=True, eq=False, repr=False)
class Solved:
    """A situation, and its model's result."""

    situation: Situation
    result: xr.Dataset

    @property
    def course(self) -> Course:
        return self.situation.course

    @property
    def parameters(self) -> dict[str, float]:
        """Every number that was used, defaults included."""
        return dict(self.situation.parameters)

    @property
    def outcome(self) -> str:
        """The name of the result's status."""
        return outcome_of(self.result)
