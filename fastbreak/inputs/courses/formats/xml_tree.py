"""Parses XML safely, and forgives the slips that leave a file whole."""

import re
from contextlib import suppress
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from fastbreak.core.errors import InputError
from fastbreak.inputs.text.decoding import unicode_text

_WEB_PAGE = re.compile(r"<!doctype\s+html|<(?:html|head|body)[\s>]", re.IGNORECASE)
_ROOT = re.compile(r"<((?:[\w.-]+:)?(?:gpx|kml|TrainingCenterDatabase))(?=[\s>])[^<>]*", re.IGNORECASE)
_SLIPS = {
    "a bare &": (r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)", "&amp;"),
    "a bare <": (r"<(?![^\W\d]|[/!?])", "&lt;"),
    "a control character": (r"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#(?:[0-8]|1[124-9]|2\d|3[01]);", ""),
}


def parse_xml(data: bytes, mended: list[str]) -> Element:
    """Return the root. Tags are in lower case and have no namespace, since writers get those wrong."""
    text = (unicode_text(data) or _legacy_text(data)).strip("\ufeff\x00\x1a \t\r\n")
    if (page := _WEB_PAGE.search(text, 0, 2000)) and not _ROOT.search(text, 0, page.start()):
        raise InputError(
            "it is a web page, such as a login page, and neither GPX nor TCX: log in, and download it again"
        )
    try:
        root = _parsed(text)
    except ParseError as error:
        text, slips = _corrected(text)
        try:
            root = _parsed(text)
        except ParseError as remaining:
            cause = remaining if slips else error
            raise InputError(f"its XML is damaged or cut short ({cause}): export it again") from None
        mended.append(f"read past {' and '.join(slips)} in its XML")
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2].lower()
    return root


def _parsed(text: str) -> Element:
    try:
        root: Element = fromstring(text, forbid_entities=True, forbid_external=True)
    except DefusedXmlException:
        raise InputError(
            "it declares XML entities, which are never expanded: remove its DOCTYPE, or export it again"
        ) from None
    return root


def _corrected(text: str) -> tuple[str, list[str]]:
    """Return the text without the slips that we know, and the names of those that it had."""
    slips: list[str] = []
    if "<!DOCTYPE" in text:  # an & may then refer to an entity in another file
        return text, slips
    for slip, (pattern, correction) in _SLIPS.items():
        text, count = re.subn(pattern, correction, text)
        slips += [slip] * bool(count)
    if not (root := _ROOT.search(text)):
        return text, slips
    used = set(re.findall(r"[<\s]([A-Za-z_][\w.-]{0,40}):[\w.-]{1,80}(?:[\s/>]|=[\"'])", text))
    if missing := used - {"xml", "xmlns", *re.findall(r"xmlns:([\w.-]+)", root[0])}:
        declared = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in sorted(missing))
        text = text[: root.end(1)] + declared + text[root.end(1) :]
        slips.append("an undeclared prefix")
    body, end, tail = text.partition(f"</{root[1]}>")
    if tail and not re.search(r"lat=|<(?:Trackpoint|coordinates)", tail):
        text = body + end
        slips.append("text after the end")
    return text, slips


def _legacy_text(data: bytes) -> str:
    # Only names depend on the code page, and they do not change the course.
    if declared := re.search(rb"encoding=[\"']([\w-]+)", data[:200]):
        with suppress(LookupError, UnicodeError):
            if (text := data.decode(declared[1].decode())).lstrip().startswith("<"):
                return text
    return data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", errors="replace")
