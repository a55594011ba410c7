"""Finds the columns of a route's table by their headings, in the languages of Europe.

Every name here is a `plain_name`: lower case, without accents, its words joined by `_`.
"""

import re
from collections.abc import Sequence

from fastbreak.inputs.text.csv_reader import plain_name

KM, MILE, FOOT = 1000.0, 1609.344, 0.3048
_UNITS = {
    "kms?|км|(?:k|ch|qu)ilomet(?:er|re|ro|ri|ry|r)s?": KM,
    "mi|miles?": MILE,
    "m|м|masl|mnpm|msnm|mslm|moh|met(?:er|re|ro|ri|ry)s?": 1.0,
    "ft|feet|foot|fuss|pieds|piedi|pies|voet": FOOT,
    "cm": 0.01,
    "mm": 0.001,
}
_UNIT = "|".join(_UNITS)


def _any_of(words: str) -> str:
    return "(?:" + "|".join(map(plain_name, words.split())) + ")"


_DISTANCE = "(?:total|cumulative|cum|gesamt)?" + _any_of(
    """dist distance distanz distanza distancia distanța distans distanse afstand avstånd strecke sträcka
    entfernung dystans odległość kilometraż kilométrage kilometraje chilometraggio vzdálenost vzdialenosť
    razdalja udaljenost távolság táv matka etäisyys atstumas attālums kaugus vahemaa mesafe distantzia
    απόσταση расстояние дистанция відстань разстояние odometer"""
)
_ELEVATION = "(?:enhanced)?" + _any_of(
    """ele elev elevation elevación elevação elevazione alt altitud altitude altitudine altitudinea altura
    altimetria altuera height hauteur höhe hoehe hhe hehe seehöhe meereshöhe hoogte quota cota wysokość výška
    višina magasság höjd højde høyde korkeus aukštis augstums kõrgus yükseklik rakım υψόμετρο ύψος высота
    висота височина"""
)
_LATITUDE = _any_of(
    "lat latitude latitud latitudine breite breitengrad breedtegraad breddegrad szerokość šířka широта"
)
_LONGITUDE = _any_of(
    "lon lng long longitude longitud longitudine länge längengrad lengtegraad długość délka долгота"
)
# These words turn a distance or an elevation into another quantity: a leg's, a gain, a rate or an extreme.
_OTHER_QUANTITY = _any_of(
    """gain gained loss lost ascent descent climb change diff difference delta grade gradient slope error
    accuracy min max avg average mean per h hr s speed leg split step segment interval lap next prev previous
    last between remaining left go finish end partial parcial parziale partielle restante restant arrivée
    ziel meta mety arrivo differenz différence ganancia ganho positif positiva positivo różnica"""
)
_SUMMED = _any_of("total cumulative cum accumulated acumulada cumulée")


def distance_columns(names: Sequence[str]) -> list[str]:
    return _columns(names, _DISTANCE, (KM, MILE), f"{_OTHER_QUANTITY}|{_ELEVATION}")


def elevation_columns(names: Sequence[str]) -> list[str]:
    return _columns(names, _ELEVATION, (1.0, FOOT), f"{_OTHER_QUANTITY}|{_DISTANCE}|{_SUMMED}")


def position_columns(names: Sequence[str]) -> list[str]:
    """Return the columns of latitude and longitude, or nothing unless there are both."""
    patterns = [f"(?:position|gps)?{word}(?:deg|degrees)?" for word in (_LATITUDE, _LONGITUDE)]
    found = [
        (_spelt(names, pattern) or [name for name in names if _has_word(name, pattern)])[:1]
        for pattern in patterns
    ]
    return [*found[0], *found[1]] if all(found) and found[0] != found[1] else []


def unit_of(name: str) -> float | None:
    """Return the metres in the unit that a heading names, if it names just one."""
    quantity = f"(?:(?:{_DISTANCE}|{_ELEVATION})(?:in|en)?)?"
    sizes = [size for words, size in _UNITS.items() if _has_word(name, f"{quantity}(?:{words})")]
    return sizes[0] if len(sizes) == 1 else None


def _columns(names: Sequence[str], quantity: str, bare_units: tuple[float, ...], unwanted: str) -> list[str]:
    """Prefer headings that are just the quantity, then just its unit, then those with further words."""
    pattern = f"{quantity}(?:in|en)?(?:{_UNIT})?"
    wordy = [name for name in names if not _has_word(name, unwanted)]
    return (
        _spelt(names, pattern)
        or [name for name in _spelt(names, _UNIT) if unit_of(name) in bare_units]
        or [name for name in wordy if _has_word(name, pattern)]
        or [name for name in wordy if KM in bare_units and unit_of(name) == KM]
    )


def _spelt(names: Sequence[str], pattern: str) -> list[str]:
    return [name for name in names if re.fullmatch(pattern, name.replace("_", ""))]


def _has_word(name: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in (name.replace("_", ""), *name.split("_")))
