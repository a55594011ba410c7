"""Chooses a file's reader by its content."""

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.formats.archives import TRACK_SUFFIXES, inner_name
from fastbreak.inputs.courses.formats.fit import fit_tracks, is_fit
from fastbreak.inputs.courses.formats.geojson import geojson_tracks
from fastbreak.inputs.courses.formats.gpx import gpx_tracks
from fastbreak.inputs.courses.formats.kml import kml_tracks
from fastbreak.inputs.courses.formats.tcx import tcx_tracks
from fastbreak.inputs.courses.formats.xml_tree import parse_xml
from fastbreak.inputs.courses.track import FileTrack

MAX_BYTES = 50_000_000
_XML_READERS = {"gpx": gpx_tracks, "trainingcenterdatabase": tcx_tracks, "kml": kml_tracks}


def read_tracks(data: bytes, name: str, mended: list[str]) -> list[FileTrack] | None:
    """Return the tracks of an unpacked file, or None if it can only be a table."""
    if is_fit(data):
        return fit_tracks(data, mended)
    first = data.lstrip(b"\xef\xbb\xbf\xfe\xff\x00 \t\r\n")[:1]
    if first == b"{":
        return geojson_tracks(data)
    if first == b"<":
        root = parse_xml(data, mended)
        if root.tag not in _XML_READERS:
            raise InputError(f"it holds <{root.tag[:40]}>, which is not GPX, TCX or KML: export it as GPX")
        return _XML_READERS[root.tag](root)
    if (suffix := inner_name(name).suffix.lower()) in TRACK_SUFFIXES:
        raise InputError(
            f"it is not a {suffix[1:].upper()} file inside: export it again, or name it .csv if it is"
        )
    return None
