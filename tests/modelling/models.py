"""Models as a user would write them, with public names only."""

import math

import fastbreak as fb

GRAVITY = 9.81


def weight(mass_kg):
    return mass_kg * GRAVITY


@fb.model(
    results=["hill_s"], units={"hill_m": "m", "hill_s": "s"}, domains={"watts": fb.Domain(0, above=True)}
)
def climb(hill_m=500.0, mass_kg=70.0, watts=300.0):
    """Time a climb."""
    return weight(mass_kg) * hill_m / watts


# Its names are those of the paper's parameters, in another order, with other meanings and domains.
@fb.model(results=["time_gap", "root"], codes=["wins", "loses"], domains={"beta": (-5, 5)})
def duel(beta, laps: int = 2, *, mu=-1.0):
    return laps * beta + mu, math.sqrt(abs(beta)), 0 if laps * beta + mu > 0 else 1
