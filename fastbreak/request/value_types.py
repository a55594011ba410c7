"""The types of what users give. A model's option names its type here, by `annotation`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.crashes import Crashes
from fastbreak.inputs.riders.rider import Rider
from fastbreak.inputs.weather.conditions import Weather


class Distribution(Protocol):
    """One of SciPy's distributions, with its numbers given."""

    def cdf(self, x: Any, /) -> Any: ...


FilePath: TypeAlias = str | os.PathLike[str]
Values: TypeAlias = ArrayLike | Iterable[float]
Spread: TypeAlias = Sequence[float] | Distribution
Courses: TypeAlias = Course | FilePath | Iterable[Course | FilePath] | Mapping[str, Course | FilePath]
OneRider: TypeAlias = Rider | FilePath | Mapping[str, Any]
Riders: TypeAlias = OneRider | Iterable[OneRider]
Cases: TypeAlias = FilePath | pd.DataFrame
CrashLaw: TypeAlias = Crashes | Mapping[str, Any]
CrashLaws: TypeAlias = CrashLaw | Iterable[CrashLaw | None]
WeatherSource: TypeAlias = Weather | FilePath | Mapping[str, Any]
Weathers: TypeAlias = WeatherSource | Iterable[WeatherSource | None]
