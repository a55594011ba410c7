"""Checks the powers of an effort against the best published figures of professionals."""

from collections.abc import Mapping

import numpy as np

from fastbreak.advice.wording import span

BIKE_KG = 8.0  # with kit and bottles

# Seconds, and the mean W/kg of body mass that men have held that long. The first four are the top row of
# the power profile in Allen, Coggan and McGregor's "Training and Racing with a Power Meter", with threshold
# power taken as the hour's. The last is Thibaut Pinot's stage 17 of the 2015 Tour de France, from SRM.
RECORDS = {5: 25.18, 60: 11.50, 300: 7.60, 3600: 6.40, 15_720: 4.61}
# The first four are the same row for women. The last is the men's, scaled as the hour's power is.
WOMENS_RECORDS = {5: 19.42, 60: 9.29, 300: 6.61, 3600: 5.69, 15_720: 4.10}


def record_watts(seconds: np.ndarray, mass_kg: float, records: Mapping[int, float] = RECORDS) -> np.ndarray:
    """Return the most that a rider of this mass, bike included, can hold for each length of time.

    Between the figures of `records`, the power follows a power law.
    """
    per_kg = np.exp(np.interp(np.log(seconds), np.log([*records]), np.log([*records.values()])))
    return per_kg * max(mass_kg - BIKE_KG, mass_kg / 2)


def beyond_records(
    seconds: np.ndarray,
    watts: np.ndarray,
    mass_kg: float,
    records: Mapping[int, float] = RECORDS,
    slack: float = 0.0,
) -> str | None:
    """Describe the mean power that passes the records by most, or return None if none passes them.

    The rider is asked to average `watts[i]` for `seconds[i]`. The words can follow "this plan asks for".
    A power may pass a record by the share `slack` without a word.
    """
    limit = record_watts(seconds, mass_kg, records)
    worst = np.argmax(watts / limit)
    if watts[worst] <= (1 + slack) * limit[worst]:
        return None
    return (
        f"{watts[worst]:,.0f} W for {span(seconds[worst])}, where the best professionals of this mass "
        f"hold about {limit[worst]:,.0f} W"
    )
