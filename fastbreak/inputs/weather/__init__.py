"""Wind and temperature that vary along a course, and the readers of the files that give them."""
