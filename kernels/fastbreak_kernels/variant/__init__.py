"""The flat optimum under a user's laws. docs/models/variants.md describes the method.

As in `flat`, every power and energy is divided by the solo drag, so that speed is the cube root of power.
An attack is known by its *reach*, the square root of the distance ridden alone, in which the results are
smooth up to the line. The laws are called by their addresses, so one cached kernel serves every variant.
"""
