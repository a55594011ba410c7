"""What the advice of `race` takes besides the model's parameters. The command line reads it for its help."""

from fastbreak.modelling.quantities import Domain, Parameter

# These are assumptions, and the advice states them wherever it gives a chance.
UNCERTAINTIES = (
    Parameter("form_sd_percent", 3.0, Domain(0, 20), "standard deviation of all the rider's powers", "%"),
    Parameter("chase_sd_percent", 5.0, Domain(0, 20), "standard deviation of all the chasers' powers", "%"),
    Parameter("wind_sd_kmh", 5.0, Domain(0, 30), "standard deviation of the wind, in each direction", "km/h"),
)
