"""Courses: the profile, and the readers of route files."""

DEFAULT_SMOOTHING_M = 150.0

# The words that mark a note in `Course.mended` as one that the user should check
WARNING = "warning: "
GUESS = "which is a guess"

# Starts the name of each coordinate that carries a result's profiles through a join
PROFILES_PREFIX = "profiles_"
