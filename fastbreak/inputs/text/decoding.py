"""From a user's file to its bytes and its text, whatever program saved it."""

import codecs
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from fastbreak.core.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "mac_roman", "cp850", "cp1250", "cp1251")


def read_bytes(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    """The whole file, or a refusal before any of it is read if it is too large."""
    try:
        status = Path(path).stat()
        size = status.st_size if stat.S_ISREG(status.st_mode) else 0  # a pipe has no size to check first
        too_large = size > max_bytes
        with Path(path).open("rb") as file:
            data = b"" if too_large else file.read((size or max_bytes) + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} cannot be read: no file can have that name") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB")
    if not data.strip():
        raise InputError(f"{path} is empty")
    return data


def unicode_text(data: bytes) -> str | None:
    """The text, if the bytes are UTF-8, UTF-16 or UTF-32."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and len(data) > 3:
        # Without a mark, UTF-16 shows as a zero in every other byte of ASCII text.
        even, odd = data[:400:2], data[1:400:2]
        if odd.count(0) > len(odd) / 2 > even.count(0):
            encoding = "utf-16-le"
        elif even.count(0) > len(even) / 2 > odd.count(0):
            encoding = "utf-16-be"
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None


def legacy_texts(data: bytes) -> Iterator[tuple[str, str]]:
    """Each code page that the bytes may be in, with its text, the likeliest first."""
    from charset_normalizer import from_bytes

    data = data.removeprefix(codecs.BOM_UTF8)
    matches = from_bytes(data[:100_000])
    plausible = {name for match in matches for name in match.could_be_from_charset}
    # Short texts fit many pages equally well, and then the commonest is the best guess.
    common = [name for name in _CODE_PAGES[:1] if name in plausible]
    detected = [match.encoding for match in matches if not match.encoding.startswith("utf")][:1]
    for encoding in dict.fromkeys([*common, *detected, *_CODE_PAGES]):
        try:
            yield encoding, data.decode(encoding)
        except UnicodeDecodeError:
            continue
