"""The parameters that a rider's file sets. The models that take a rider import these rows."""

from fastbreak.modelling.quantities import POSITIVE, SHARE, Parameter

# fmt: off
ENDURANCE = Parameter("endurance", 0.7, SHARE, "share of critical power that lasts all day")
ENDURANCE_S = Parameter("endurance_s", 5400.0, POSITIVE,
                        "time in which the rest of critical power fades to 1/e", "s", symbol="τ")
RIDER_MASS_KG = Parameter("rider_mass_kg", 75.0, POSITIVE, "mass of the rider and bike", "kg")
RIDER_CDA = Parameter("rider_cda", 0.28, POSITIVE, "drag area of the rider alone", "m2")
CP_WATTS = Parameter("cp_watts", 430.0, POSITIVE, "critical power of the rider", "W", symbol="CP",
                     at_most="max_watts")
W_PRIME_KJ = Parameter("w_prime_kj", 25.0, POSITIVE, "work that the rider can do above critical power", "kJ",
                       symbol="W′")
MAX_WATTS = Parameter("max_watts", 1200.0, POSITIVE, "peak power of the rider", "W")
# fmt: on

REQUIRED = (CP_WATTS, W_PRIME_KJ, MAX_WATTS)
OPTIONAL = (ENDURANCE, ENDURANCE_S, RIDER_MASS_KG, RIDER_CDA)
