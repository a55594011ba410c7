"""Our own models of a road race, with a peloton that chases. docs/models/race.md defines them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any

from fastbreak.core.errors import unknown
from fastbreak.core.quantities import Parameter
from fastbreak.modelling.model import AttackModels, Flag, Model, Preset, Setting, own_row
from fastbreak.models.options import COURSE, CRASHES
from fastbreak.models.racing.names import CHASERS, RIDER, RISK, STAGE

if TYPE_CHECKING:
    from fastbreak.inputs.weather.conditions import Weather
    from fastbreak.modelling.solver import Solver

# What each field changes from the defaults, which are the men's. docs/models/race.md says how they were set.
FIELDS: dict[str, dict[str, float]] = {
    "men": {},
    "women": {
        **{"peloton_mass_kg": 65, "tempo_cda": 0.19, "tempo_watts": 235, "finale_watts": 275},
        **{"rider_mass_kg": 65, "rider_cda": 0.25, "cp_watts": 310, "w_prime_kj": 15, "max_watts": 900},
        **{"chase_cda": 0.26, "chase_cp_watts": 280, "chase_w_prime_kj": 12, "chase_max_watts": 750},
    },
}


def _expand_field(field: object, model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    if not (isinstance(field, str) and field in FIELDS):
        raise unknown("field", field, FIELDS)
    # The defaults are named too, so that a field can override a stored result of another field.
    names = [name for name in model.solver(given).parameters if any(name in each for each in FIELDS.values())]
    return {name: FIELDS[field].get(name, model.rows[name].default) for name in names}


FIELD = Preset(
    name="field",
    description="`men`, the default, or `women`: the peloton, the chase and the rider to start from.",
    annotation="str",
    metavar="men|women",
    expand=_expand_field,
)


def _expand_rider(value: object, model: Model, given: Mapping[str, Any]) -> Mapping[str, Any]:
    import xarray as xr

    from fastbreak.inputs.riders.rider import as_riders

    riders, several = as_riders(value)
    tables = [rider.parameters for rider in riders.values()]
    if not several:
        return tables[0]
    # What only some of the riders set is, for the others, what it would be with no rider.
    unset = {name: row.default for name, row in model.rows.items()}
    unset |= _expand_field(given.get("field", "men"), model, given)
    return {
        name: xr.DataArray([table.get(name, unset[name]) for table in tables], coords={"rider": list(riders)})
        for name in model.rows
        if any(name in table for table in tables)
    }


RIDER_FILE = Preset(
    name="rider",
    description="A rider's TOML file, as `fastbreak rider` writes it. Several make the dimension `rider`.",
    annotation="Riders",
    metavar="FILE",
    is_file=True,
    repeatable=True,
    expand=_expand_rider,
)


def _read_weather(value: object) -> Weather | None:
    from fastbreak.inputs.weather.reading import as_weather

    return as_weather(value)


WEATHER = Setting(
    name="weather",
    description="Wind and temperature along the course: a CSV table by km, or a saved Open-Meteo forecast.",
    annotation="WeatherSource",
    metavar="FILE",
    is_file=True,
    flags=(Flag("start", str, "TIME", "When the race starts, such as 2026-07-19T13:10, for a forecast."),),
    read=_read_weather,
    record=lambda weather: weather.to_record(),
    replaces=lambda weather: dict.fromkeys(weather.gives, "weather"),
)


def racing_row(name: str, default: float | None, **changes: Any) -> Parameter:
    """A row that the paper's models have too, without its ties to their dimensionless numbers."""
    return own_row(name, default=default, **{"unset": "", "replaces": (), **changes})


RIDER_ROWS = (
    racing_row("rider_mass_kg", 75.0),
    racing_row("rider_cda", 0.28),
    racing_row("max_watts", 1200.0, description="peak power of the rider"),
)
# For the models that have no crashes, and so no count of the peloton's riders
UNBOUNDED_POSITION = own_row("position", at_most="")


def _load_race(given: Collection[str]) -> Solver:
    from fastbreak.models.racing.race import SOLVER

    return SOLVER


def _load_chase(given: Collection[str]) -> Solver:
    from fastbreak.models.racing.chase import SOLVER

    return SOLVER


def _load_pace(given: Collection[str]) -> Solver:
    from fastbreak.models.racing.pace import ATTACK_SOLVER, TIME_TRIAL_SOLVER

    return ATTACK_SOLVER if "attack_km" in given else TIME_TRIAL_SOLVER


RACE = Model(
    name="race",
    summary="Find where to attack a peloton that chases, or ride a given attack.",
    parameters=(
        *dict.fromkeys((*STAGE, *RIDER, *CHASERS)),
        "reaction_s",
        "chase_km",
        "sprint_km",
        "attack_km",
        *RISK,
    ),
    load=_load_race,
    own_rows=(
        *RIDER_ROWS,
        racing_row("attack_km", None, unset="the best attack is sought"),
        racing_row("beta", 1.0),
    ),
    required=("course",),
    attacks=AttackModels(given="race", best="race", parameters=("attack_km",)),
    options=(COURSE, WEATHER, RIDER_FILE, FIELD, CRASHES),
)
CHASE = Model(
    name="chase",
    summary="Say whether a break that is away will stay away.",
    parameters=(*dict.fromkeys((*STAGE, *RIDER, *CHASERS)), "chase_km", "attack_km", "km_to_go", "lead_s"),
    load=_load_chase,
    own_rows=(
        *RIDER_ROWS,
        UNBOUNDED_POSITION,
        racing_row("attack_km", 0.0, description="distance ridden before the break left"),
    ),
    required=("course", "km_to_go", "lead_s"),
    attacks=AttackModels(given="chase"),
    options=(COURSE, WEATHER, RIDER_FILE, FIELD),
)
PACE = Model(
    name="pace",
    summary="Find the fastest way to ride a time trial or an attack.",
    parameters=(*STAGE, *RIDER, "start_kmh", "attack_km"),
    load=_load_pace,
    own_rows=(
        *RIDER_ROWS,
        UNBOUNDED_POSITION,
        racing_row("attack_km", None, unset="it is a time trial", replaces=("start_kmh",)),
    ),
    required=("course",),
    options=(COURSE, WEATHER, RIDER_FILE, FIELD),
)
