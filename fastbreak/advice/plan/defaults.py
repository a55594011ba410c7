"""The defaults of `plan`. The command's help reads them here, without loading the models."""

from fastbreak.modelling.quantities import POSITIVE, Parameter

# A strong professional. The model's own defaults, with no fatigue and no cap, ask for more than anyone has.
DEFAULT_RIDER = {"sustain_watts": 350.0, "max_watts": 900.0, "fatigue_s": 50.0}

RESERVE = Parameter("reserve_kj", 500.0, POSITIVE, "energy beyond the stage's cost in the peloton", "kJ")
