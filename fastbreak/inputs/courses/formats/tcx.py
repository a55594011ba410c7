"""TCX activities and courses."""

from xml.etree.ElementTree import Element

from fastbreak.inputs.courses.formats.fields import number, seconds
from fastbreak.inputs.courses.sports import sport_called
from fastbreak.inputs.courses.track import FileTrack, as_points

_PLACE_TAGS = ("latitudedegrees", "longitudedegrees", "altitudemeters", "distancemeters")


def tcx_tracks(root: Element) -> list[FileTrack]:
    tracks = []
    for ride in (each for each in root.iter() if each.tag in ("activity", "course", "transition")):
        points = [{field.tag: field.text for field in point.iter()} for point in ride.iter("trackpoint")]
        rows = [
            (
                *(number(point.get(tag)) for tag in _PLACE_TAGS),
                seconds(point.get("time")),
                number(point.get("watts")),
                number(point.get("cadence")),
            )
            for point in points
        ]
        if rows:
            name, kind = (ride.findtext("name") or ride.findtext("id") or "").strip(), ride.get("Sport", "")
            strides = any(
                (each.tag.endswith("runcadence") and number(each.text) > 0)
                or each.get("CadenceSensor") == "Footpod"
                for each in ride.iter()
            )
            sport = sport_called(kind or ride.tag, "running" if strides else kind.lower())
            tracks.append(FileTrack(as_points(rows), name, sport=sport))
    return tracks
