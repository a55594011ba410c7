"""A race in SI units, with a chase, wind, bends and legs that tire. docs/models/race.md defines it."""
