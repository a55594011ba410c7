"""The flat stage. The section "Numerical methods" of docs/models/model.md derives the equations solved here.

Inside this package every power and energy is divided by the solo drag C₁, so that speed is the cube
root of power and the peloton's speed is 1. A ride is known by its distance 1 − x, its time and its peak
power. The appetite for risk enters only as the price of time, s: the optimum maximises
distance − s × time, and the attack comes later as s rises.
"""
