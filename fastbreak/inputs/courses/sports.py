"""Tells the cycling in a file from its other sports."""

import re
from collections.abc import Sequence

from fastbreak.inputs.courses.track import FileTrack

CYCLING = "cycling"
_WORDS = {
    "motoring": "motor|driv",
    CYCLING: "cycl|bik|ride|mtb|gravel|radfahr|rennrad|ciclis|fiets|^v[ée]lo|^1$",  # 1 and 9 are Strava's
    "running": "run|jog|treadmill|^laufen|^laufband|hardlopen|à pied|a pie$|^9$",
    "swimming": "swim|schwimm|zwem|nataci|natation|nuoto",
    "walking": "walk|hik|snowshoe",
    "skiing": "ski|langlauf|esqu[ií]",
    "skating": "skat",
    "rowing": "rowing|rower|(?:^|virtual ?)row(?:erg)?$|rudern|roeien|aviron|^remo|kayak|canoe|paddl",
    "the gym": "elliptical|stair|strength|cardio",
    "transition": "transition|^t[12]$",
}
OTHER_SPORTS = _WORDS.keys() - {CYCLING}
_LAST_WORD_OF_A_NAME = re.compile(
    r"\b(swim|swimming|bike|ride|cycling|run|running|transition|t1|t2)(?: (?:leg|course|split))?(?: \d)?$"
)


def sport_called(kind: str, otherwise: str = "") -> str:
    """Return our name for the sport that a file calls `kind`."""
    word = kind.strip().lower()
    return next((sport for sport, pattern in _WORDS.items() if re.search(pattern, word)), otherwise)


def sports_of(tracks: Sequence[FileTrack]) -> list[str]:
    """Return each track's sport. Where the file states none, names such as "Swim" and "Bike" may tell it."""
    if any(track.sport for track in tracks):
        return [track.sport for track in tracks]
    words = [_LAST_WORD_OF_A_NAME.search(track.name.lower()) for track in tracks]
    return [sport_called(word[1]) if word and all(words) else "" for word in words]
