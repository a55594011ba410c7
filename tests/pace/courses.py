"""Courses for the tests of `pace`."""

import numpy as np

from fastbreak.inputs.courses.geometry import to_degrees
from tests.racing.roads import DATA, road, rough_stage

_distance, _height, _heading = np.genfromtxt(DATA / "pace_course.csv", delimiter=",", skip_header=1).T
TABLE = road(_distance, _height, heading_deg=_heading[:-1], name="table")
# Ramps of up to 30 % and a bend every 300 m
WALLS = rough_stage(1, length=4321.0, steepest=0.3, name="walls")


def route_file(folder, name="hill.gpx"):
    """A GPX file of 7 km of flat road to the east, and then 3 km at 8 % to the north."""
    along = np.arange(0, 10_001, 50.0)
    climbed = (along - 7000).clip(0)
    points = zip(*to_degrees(along - climbed, climbed), 100 + 0.08 * climbed, strict=True)
    text = "".join(
        f'<trkpt lat="{lat}" lon="{lon}"><ele>{height}</ele></trkpt>' for lat, lon, height in points
    )
    (folder / name).write_text(f"<gpx><trk><trkseg>{text}</trkseg></trk></gpx>")
    return folder / name
