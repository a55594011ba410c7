"""From a rider's power files to the rider."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.example import EXAMPLE
from fastbreak.inputs.riders.curve import fit_curve, fit_errors, is_assumed, loose_values, two_parameter_fit
from fastbreak.inputs.riders.files import gather
from fastbreak.inputs.riders.headings import power_glossary
from fastbreak.inputs.riders.rider import FittedRider, Rider

_EXAMPLE_TABLE = Path(__file__).with_name("example.csv")
_MOST_SHOWN = 5


def fit_rider(
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    name: str = Rider.name,
    rider_mass_kg: float | None = None,
    rider_cda: float | None = None,
    columns: Mapping[str, str] | str | None = None,
) -> FittedRider:
    """Fit a rider's critical power, reserve, peak power and endurance to the best efforts in their rides.

    It warns of each file that it skips, and of each value that the efforts do not pin down. `endurance`
    keeps its default unless a long effort shows it to be higher.

    Args:
        files: one path or several: FIT, TCX, GPX or CSV files, gzipped or not, and folders and zips of them.
            A CSV file may also be a table of best powers by duration. "example" is such a table.
        name: the rider's label, "rider" by default.
        rider_mass_kg: the mass of the rider and the bike, to keep with the fit. By default it is unset.
        rider_cda: the rider's drag area in m², to keep with the fit. By default it is unset.
        columns: the headings to read in CSV files, such as `{"watts": "Pedals", "time_ms": "Clock"}`, or the
            same as `"watts=Pedals,time_ms=Clock"`. By default the headings and the values decide.

    Returns:
        The rider, to `save` or to give as `rider=`, with the best powers and the quality of the fit.

    Raises:
        InputError: if a path does not exist, or if the files hold too little power to fit.

    Examples:
        >>> import fastbreak as fb
        >>> rider = fb.fit_rider("example", rider_mass_kg=74)
        >>> round(rider.cp_watts), rider.best_watts[300]
        (434, 489.0)
    """
    body: dict[str, Any] = {"name": name, "rider_mass_kg": rider_mass_kg, "rider_cda": rider_cda}
    Rider(cp_watts=1, w_prime_kj=1, max_watts=1, **body)  # refuse these before the slow part
    found = gather(_paths(files), power_glossary(columns))
    if found.watts:  # else the reasons for skipping the files say more
        found.glossary.check_named_were_met()
    else:
        more = f"\nand {len(found.skipped) - _MOST_SHOWN} more" * (len(found.skipped) > _MOST_SHOWN)
        causes = "".join(f"\n{cause}" for cause in found.skipped[:_MOST_SHOWN]) + more
        raise InputError(f"no power was found:{causes or ' there is no FIT, TCX, GPX or CSV file there'}")
    best = dict(sorted(found.watts.items()))
    fit: dict[str, Any] = fit_curve(best)
    rider = FittedRider(
        **fit,
        **body,
        best_watts=best,
        best_rides={duration: _shown(found.sources[duration]) for duration in best},
        fit_error=float(np.sqrt(np.mean(np.square(list(fit_errors(best, fit).values()))))),
        two_parameter=two_parameter_fit(best),
        endurance_assumed=is_assumed(fit["endurance"]),
        tables={_shown(source): taken for source, taken in found.tables.items()},
        rides=len(found.rides),
        skipped=(*found.skipped,),
        notes=(*found.notes,),
        warnings=(*loose_values(best, fit), *found.doubts),
    )
    for warning in (*(f"skipped {cause}" for cause in rider.skipped), *rider.warnings):
        warnings.warn(warning, stacklevel=2)
    return rider


def _shown(source: str) -> str:
    return EXAMPLE if source == str(_EXAMPLE_TABLE) else source


def _paths(files: object) -> list[Path]:
    given = list(files) if isinstance(files, Iterable) and not isinstance(files, str) else [files]
    paths = [Path(each).expanduser() for each in given if isinstance(each, str | os.PathLike)]
    if not given or len(paths) < len(given):
        raise InputError("files must be the path of a ride file or a folder, or several of them")
    return [_EXAMPLE_TABLE if str(path) == EXAMPLE and not path.exists() else path for path in paths]
