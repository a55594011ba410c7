"""FIT activities and courses, also when several are chained or the device never closed one."""

import io
import math
import struct
from collections.abc import Iterator
from itertools import groupby

import fitdecode
import numpy as np
from fitdecode.utils import compute_crc

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.sports import sport_called
from fastbreak.inputs.courses.track import FileTrack, as_points

DEGREES_A_SEMICIRCLE = 180 / 2**31
_EPOCH_S = 631_065_600  # the last day of 1989, from which FIT counts its time
_INDOORS = {"indoor_cycling", "spin", "treadmill", "indoor_running", "indoor_rowing"}
_STRIDES = {"stance_time", "vertical_oscillation", "step_length"}
_PADDING = b"\x00\xff\x1a \r\n"
_LONGEST_MESSAGE = 255


def is_fit(data: bytes) -> bool:
    return data[8:12] == b".FIT" and data[0] < 32


def fit_tracks(data: bytes, mended: list[str]) -> list[FileTrack]:
    """Return a track for each run of records of one sport."""
    records: list[tuple[str, tuple[float, ...]]] = []
    indoors = False
    for body, closed in _bodies(data, mended):
        rows, sports, strides = [], [], False
        for message in _messages(body, closed):
            if message.name == "record":
                rows.append(_row(message))
                strides = strides or any(field.name in _STRIDES and field.value for field in message.fields)
            elif message.name in ("session", "sport"):
                sports.append((len(rows), message))
                indoors |= message.get_value("sub_sport", fallback=None) in _INDOORS
        records += zip(_sport_of_each(rows, sports, strides), rows, strict=True)
    return [
        FileTrack(as_points([row for _, row in run]), sport=sport, indoors=indoors)
        for sport, run in groupby(records, key=lambda record: record[0])
    ]


def _damaged(cause: object) -> InputError:
    return InputError(f"its FIT data is damaged or cut short ({cause}): copy or export it again")


def _bodies(data: bytes, mended: list[str]) -> Iterator[tuple[bytes, bool]]:
    """Yield the messages of each chained file as bytes, and whether its header says where they end."""
    start = 0
    while start < len(data):
        first = start + max(data[start], 12)
        size = int.from_bytes(data[start + 4 : start + 8], "little")
        unsized = size in (0, 0xFFFFFFFF)
        end = first if unsized else first + size
        if end > len(data):
            part = "the file" if start == 0 else "a later part of the file"
            raise _damaged(f"{end - len(data):,} bytes of {part} are missing")
        following = found - 8 if (found := data.find(b".FIT", end + 8)) > 0 else len(data)
        checksum, rest = data[end : min(end + 2, following)], data[end + 2 : following]
        sound = checksum == struct.pack("<H", compute_crc(data[start:end])) and not unsized
        if unsized or (not sound and len(rest.strip(_PADDING)) > _LONGEST_MESSAGE):
            mended.append("read a file that the device never closed, so the ride may end early")
            yield data[first:following], False
        else:
            if len(checksum) < 2:
                mended.append("read a file that lacks its checksum")
            elif not sound:
                mended.append(
                    "read on past a wrong checksum: the file may be damaged, so look at the profile"
                )
            if 0 < len(rest) < 12 and rest[0] in (12, 14):
                raise _damaged("a later part of the file ends within its header")
            yield data[first:end], True
        start = following


def _messages(body: bytes, closed: bool) -> Iterator[fitdecode.FitDataMessage]:
    stream = io.BytesIO(struct.pack("<BBHI4s", 12, 0x20, 2100, len(body), b".FIT") + body + bytes(2))
    reader = fitdecode.FitReader(
        stream,
        processor=None,
        check_crc=fitdecode.CrcCheck.DISABLED,
        error_handling=fitdecode.ErrorHandling.IGNORE,
    )
    end = 12 + len(body if closed else body.rstrip(b"\x00\xff"))  # space that was never written is blank
    try:
        for frame in reader:
            if frame.frame_type == fitdecode.FIT_FRAME_DATA:
                yield frame
            if stream.tell() >= end:
                break
    except Exception as error:  # on damaged bytes, fitdecode raises built-in errors as well as its own
        # A file that was never closed may stop within its last message.
        if closed or end - stream.tell() > _LONGEST_MESSAGE:
            raise _damaged(error) from None


def _sport_of_each(
    rows: list[tuple[float, ...]], sports: list[tuple[int, fitdecode.FitDataMessage]], strides: bool
) -> list[str]:
    """Give each record the sport of its session. `sports` has each message, after its row number."""
    sessions = [each for each in sports if each[1].name == "session"]
    places, messages = zip(*(sessions or sports), strict=True) if sports else ((), ())
    unmarked = "running" if strides else ""
    names = [_sport(each, unmarked) for each in messages] or [unmarked]
    if len(set(names)) == 1:
        return names[:1] * len(rows)
    starts = [each.get_value("start_time", fallback=None) for each in messages]
    times = np.fmax.accumulate(as_points(rows)[:, 4]) - _EPOCH_S
    if all(isinstance(each, int) for each in starts) and np.isfinite(times).any():
        order = np.argsort(starts, kind="stable")
        which = order[np.searchsorted(np.sort(starts)[1:], np.nan_to_num(times), side="right")]
    else:  # a session follows its records, and a sport precedes them
        which = np.searchsorted(places[:-1] if sessions else places[1:], np.arange(len(rows)), side="right")
    return [names[index] for index in which]


def _sport(message: fitdecode.FitDataMessage, unmarked: str) -> str:
    """A gym's machines share one sport, and differ in the kind of it."""
    sport, kind = (str(message.get_value(field, fallback=None) or "") for field in ("sport", "sub_sport"))
    return sport_called(sport) or sport_called(kind) or unmarked or sport


def _row(record: fitdecode.FitDataMessage) -> tuple[float, ...]:
    # A field can come twice, as written and as expanded from another, and either may be blank.
    values = {
        field.name: field.value
        for field in sorted(record.fields, key=lambda field: field.field_def is not None)
        if isinstance(field.value, int | float) and not (field.field_def and field.field_def.is_dev)
    }
    return (
        values.get("position_lat", math.nan) * DEGREES_A_SEMICIRCLE,
        values.get("position_long", math.nan) * DEGREES_A_SEMICIRCLE,
        values.get("enhanced_altitude", values.get("altitude", math.nan)),
        values.get("distance", math.nan),
        values.get("timestamp", math.nan) + _EPOCH_S,
        values.get("power", math.nan),
        values.get("cadence", math.nan),
    )
