"""The inputs that are not numbers: courses, weather, crashes and riders, and the files that hold them."""
