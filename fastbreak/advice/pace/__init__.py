"""The advice of `pace`: the fastest way to ride, and a cue sheet that comes close to it."""
