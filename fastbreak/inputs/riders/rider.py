"""A rider as the models need them, and the TOML file that holds one."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import tomli_w

from fastbreak.core.errors import InputError, naming, unknown
from fastbreak.inputs.riders import quantities
from fastbreak.inputs.text.decoding import read_bytes, unicode_text
from fastbreak.modelling.quantities import by_name

_REQUIRED = by_name(quantities.REQUIRED)
_ROWS = _REQUIRED | by_name(quantities.OPTIONAL)
_MAX_BYTES = 10_000_000  # enough to tell whoever gives a ride file by mistake what to do


@dataclass(frozen=True, kw_only=True)
class Rider:
    """What `rider=` takes. Get one from `fit_rider`, or give the numbers yourself.

    Attributes:
        cp_watts: critical power.
        w_prime_kj: the work that the rider can do above it.
        max_watts: peak power.
        endurance: the share of critical power that lasts all day. None leaves it to the model, as below.
        endurance_s: the time in which the rest fades to 1/e.
        rider_mass_kg: the mass of the rider and the bike.
        rider_cda: the drag area when riding alone, in m².
        name: the label along the dimension `rider`.
    """

    cp_watts: float
    w_prime_kj: float
    max_watts: float
    endurance: float | None = None
    endurance_s: float | None = None
    rider_mass_kg: float | None = None
    rider_cda: float | None = None
    name: str = "rider"

    def __post_init__(self) -> None:
        for name in (*_REQUIRED, *self.parameters):
            value, row = getattr(self, name), _ROWS[name]
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or value <= 0
                or not value <= min(row.domain.high, 1e300)
            ):
                raise InputError(f"{name} is {value!r}, but must be {row.allowed}")
        if self.max_watts < self.cp_watts:
            raise InputError(
                f"cp_watts is {self.cp_watts:g}, but must be at most max_watts, {self.max_watts:g}"
            )
        if not isinstance(self.name, str) or not self.name:
            raise InputError(f"name is {self.name!r}, but must be some text")

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters of `race`, `chase` and `pace` that this rider sets."""
        return {name: value for name in _ROWS if (value := getattr(self, name)) is not None}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the rider's parameters as a TOML file, which `rider=` and `--rider` read.

        Args:
            path: the file to write. It holds nothing of the rides, such as positions or dates.

        Returns:
            Nothing.

        Examples:
            >>> import fastbreak as fb
            >>> fb.Rider(cp_watts=400, w_prime_kj=22, max_watts=1150).save("ana.toml")
        """
        try:
            Path(path).expanduser().write_text(self._toml(), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}") from None

    def _toml(self) -> str:
        named = {} if self.name == Rider.name else {"name": self.name}
        return tomli_w.dumps(named | {name: float(value) for name, value in self.parameters.items()})


@dataclass(frozen=True, kw_only=True)
class FittedRider(Rider):
    """A `Rider` from `fit_rider`, with the evidence for its numbers.

    Attributes:
        best_watts: the best mean power for each duration in seconds.
        best_rides: the file that set each of those.
        fit_error: the root mean square of the fit's relative errors, from 5 s to 30 min.
        two_parameter: `cp_watts` and `w_prime_kj` of the textbook model, or None with too few efforts.
        rides: how many rides and tables were used.
        skipped: each file that was not used, with the reason.
        notes: what was mended in the files that were used.
        warnings: which values the efforts do not pin down, and what is doubtful in the files.
        endurance_assumed: whether `endurance` is only the default, which no long effort raised.
        tables: for each CSV file that was used, what it was taken for and which columns were read.
    """

    best_watts: Mapping[float, float] = field(repr=False)
    best_rides: Mapping[float, str] = field(repr=False)
    fit_error: float
    two_parameter: Mapping[str, float] | None
    rides: int
    skipped: tuple[str, ...] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    endurance_assumed: bool = False
    tables: Mapping[str, str] = field(default_factory=dict, repr=False)

    def _toml(self) -> str:
        remark = "  # assumed, not fitted" * self.endurance_assumed
        return re.sub(r"(?m)^endurance = .*", rf"\g<0>{remark}", super()._toml())


def as_rider(value: object) -> Rider:
    """Return one rider from a `Rider`, the path of a rider's file, or a table of its keys."""
    if isinstance(value, Rider):
        return value
    if isinstance(value, Mapping):
        return _from_table(value)
    if not isinstance(value, str | os.PathLike):
        raise InputError(
            f"rider is a {type(value).__name__}, but must be a Rider or the path of a rider's file"
        )
    file = Path(value).expanduser()
    data = read_bytes(file, _MAX_BYTES)
    with naming(file):
        try:
            table = tomllib.loads(
                (unicode_text(data) or data.decode("cp1252", "replace")).replace("\r", "\n")
            )
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"it is not a rider's TOML file ({error}): make one with 'fastbreak rider FILES -o FILE'"
            ) from None
        return _from_table({"name": file.stem, **table})


def _from_table(table: Mapping[str, Any]) -> Rider:
    keys = (*_ROWS, "name")
    for key in table:
        if key not in keys:
            raise unknown("key of a rider", key, keys)
    if missing := [key for key in _REQUIRED if key not in table]:
        raise InputError(f"a rider needs {', '.join(missing)}")
    return Rider(**table)
