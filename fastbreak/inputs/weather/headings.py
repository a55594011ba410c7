"""The words and units that head a table of weather, and how likely each column is to hold each quantity."""

from collections.abc import Callable

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.columns import UNKNOWN, Column, Glossary, NamedColumns, spelt_out
from fastbreak.inputs.weather.conditions import PLAUSIBLE

# For each quantity and each of its units, the scale and offset to our unit.
CONVERSIONS: dict[str, dict[str | None, tuple[float, float]]] = {
    "km": {"km": (1.0, 0.0), "mi": (1.609344, 0.0), "m": (1e-3, 0.0)},
    "wind_kmh": {"kmh": (1.0, 0.0), "ms": (3.6, 0.0), "mph": (1.609344, 0.0), "kn": (1.852, 0.0)},
    "wind_from_deg": {None: (1.0, 0.0), "deg": (1.0, 0.0)},
    "temperature_c": {"c": (1.0, 0.0), "f": (5 / 9, -32 * 5 / 9), "k": (1.0, -273.15)},
}
CHOICES = {
    "km": "km, m or mi",
    "wind_kmh": "km/h, m/s, mph or kn",
    "wind_from_deg": "degrees",
    "temperature_c": "°C, °F or K",
}
# A column that ranks `DOUBTED` has the unit, but words that we do not know, and is never taken unasked.
DOUBTED, UNITLESS, IMPLIED, STATED = 1, 2, 3, 4

_KEYS = (
    *("wind_kmh", "wind_ms", "wind_mph", "wind_kn", "wind_from_deg"),
    *("temperature_c", "temperature_f", "temperature_k", "km", "distance_m", "distance_mi"),
)
_UNITS = {
    "km": "km kms kilometre kilometres kilometer kilometers kilómetro kilómetros chilometri км",
    "mi": "mi mile miles meilen millas miglia",
    "m": "m metre metres meter meters metros metri mètres",
    "ft": "ft feet",
    "kmh": "kmh kph kmph kmhr kmu kmt kmperh kmperhour kilometresperhour kilometersperhour",
    "ms": "ms mps ms1 msec mpers metrespersecond meterspersecond",
    "mph": "mph mih milesperhour",
    "kn": "kn kt kts knot knots knoten nœuds noeuds nudos nodi knopen",
    "bft": "bft beaufort",
    "deg": "deg degree degrees grad degrés grados gradi graden",
    "rad": "rad radians",
    "c": "c oc degc degreec degreesc celsius degcelsius degreescelsius gradc gradcelsius",
    "f": "f degf degreef degreesf fahrenheit degreesfahrenheit",
    "k": "k kelvin degk",
}
_WORDS = {
    "": """in at of the l t en de del dell della du da do di der des van o air luft außen lucht aire aria
        ambient outside outdoor 10m 2m avg average mean forecast expected covered mark pk fromstart""",
    "distance": """distance dist distanz entfernung strecke distancia distanza afstand dystans avstand
        kilométrage odległość""",
    "wind": "wind vent vento viento wiatr wiatru vind vítr větru tuuli tuulen ветер ветра",
    "speed": """speed spd velocity geschwindigkeit stärke vitesse force velocidad velocidade velocità snelheid
        prędkość hastighet hastighed styrke rychlost nopeus скорость""",
    "direction": """direction dir from richtung dirección direzione direção richting kierunek retning riktning
        směr suunta направление""",
    "bearing": "bearing",
    "temperature": """temperature temp temperatur temperatura temperatuur teplota lämpötila hőmérséklet
        температура t2m tair""",
    "other": """gust gusts böen rafales rachas raffiche stoten chill feels feel apparent gefühlte ressentie
        dew dewpoint taupunkt rosée wet bulb heat road route course track tarmac asphalt surface soil ground
        water core body skin tyre tire rider head tail cross gegen to togo left remaining elevation altitude
        height höhe visibility source note notes comment""",
}


def weather_glossary(columns: NamedColumns = None) -> Glossary:
    return Glossary(_WORDS, _UNITS, _KEYS, columns)


def rank(quantity: str, column: Column) -> int:
    """Rank a column as this quantity. One whose heading names the quantity outranks one that implies it."""
    tags, has_unit = column.tags - {UNKNOWN}, column.unit in CONVERSIONS[quantity]
    if quantity == "km":
        stated, implied = tags == {"distance"}, not tags and (has_unit and column.unit != "m")
        implied |= column.name == "m"
    elif quantity == "wind_kmh":
        stated, implied = tags == {"wind", "speed"} or (tags == {"wind"} and column.unit != "deg"), False
    elif quantity == "wind_from_deg":
        is_angle = column.has("direction", "bearing") or column.unit == "deg"
        stated = "wind" in tags and is_angle and tags <= {"wind", "direction", "bearing"}
        implied = column.tags == {"direction"}
    else:
        stated, implied = (
            tags == {"temperature"},
            not tags and has_unit and column.name not in ("c", "f", "k"),
        )
    if column.has(UNKNOWN):
        return DOUBTED * ((stated or implied) and not column.name[0].isdigit())
    return 0 if not (stated or implied) else UNITLESS if not has_unit else STATED if stated else IMPLIED


def named_for(glossary: Glossary, heading: str) -> str | None:
    """The quantity that the user named this heading for."""
    column = glossary.column(spelt_out(heading))
    return next((quantity for quantity in CONVERSIONS if column.is_named and rank(quantity, column)), None)


def converted(quantity: str, values: np.ndarray, unit: str, where: Callable[[int], str]) -> np.ndarray:
    """The values in our unit. `where` names the place of a value in its file, for the messages."""
    read = weather_glossary().column(spelt_out(unit))
    if read.tags or read.unit not in CONVERSIONS[quantity]:
        raise InputError(f"{where(0)}: the unit is {unit!r}, but must be {CHOICES[quantity]}")
    scale, offset = CONVERSIONS[quantity][read.unit]
    ours = values * scale + offset
    low, high = PLAUSIBLE.get(quantity, (0.0, np.inf))
    for index in np.flatnonzero((ours < low) | (ours > high))[:1]:
        raise InputError(
            f"{where(index)}: {values[index]:g} makes {quantity} {ours[index]:g}, but it must be "
            f"{f'from {low:g} to {high:g}' if high < np.inf else '0 or more'}. Check the value and its unit"
        )
    return ours
