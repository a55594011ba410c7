"""A place at a URL, whose every answer is true or is an error.

fsspec's own `exists` and `isfile` answer False on any error, and s3fs's `rm` ignores a refusal. A scan
could be lost on such an answer, so nothing here uses the first two or trusts the last.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote, urlsplit

from fastbreak_sweeps.errors import AccessError, InputError, without_passwords

_SERVERS = ("ftp", "sftp", "ssh")
_PARTS = re.compile(r"(?P<origin>.*?://(?:[^/]*@)?[^/]*?)(?P<path>(?:/.*?)?)(?P<outer>::\D.*)?")


@dataclass(frozen=True, repr=False)
class Url:
    """A file or a folder that an fsspec driver reaches. It shows no password, and it pickles.

    Attributes:
        origin: all that comes before the path, such as s3://bucket.
        outer: the rest of a chained URL, which says where an archive lies.
        options: keywords for the driver.
    """

    origin: str
    path: str
    outer: str = ""
    options: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __str__(self) -> str:
        origin = self.origin.replace(f":{self.password}@", ":***@") if self.password else self.origin
        return origin + self.path + without_passwords(self.outer)

    __repr__ = __str__

    def __truediv__(self, name: str) -> "Url":
        return replace(self, path=f"{self.path}/{name}")

    def __getstate__(self) -> dict[str, Any]:
        """Each process makes its own connection, with the credentials that it finds."""
        return {name: value for name, value in vars(self).items() if name != "driver"}

    @property
    def whole(self) -> str:
        """The URL with its password, for the driver alone."""
        return self.origin + self.path + self.outer

    @property
    def password(self) -> str:
        return self.origin.partition("://")[2].rpartition("@")[0].partition(":")[2]

    @property
    def name(self) -> str:
        return (self.path or str(self)).rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.path).suffix

    @property
    def parent(self) -> "Url":
        return replace(self, path=self.path.rpartition("/")[0])

    @property
    def parents(self) -> list["Url"]:
        return [self.parent, *self.parent.parents] if self.path else []

    def with_name(self, name: str) -> "Url":
        if self.path:
            return self.parent / name
        if self.is_server or self.bucket:  # a change of the name would lead to someone else's
            raise InputError(f"{self} is a whole bucket or server: add the name of the scan")
        return replace(self, origin=self.origin.removesuffix(self.name) + name)

    @property
    def is_server(self) -> bool:
        """Whether it lies on a file server, which has real folders and can rename them."""
        return self.origin.partition(":")[0].lower() in _SERVERS

    @property
    def bucket(self) -> "Url | None":
        """Its bucket, if it lies in an object store. The drivers of those are the asynchronous ones."""
        return replace(self, path="") if self.driver[0].async_impl else None

    @cached_property
    def driver(self) -> tuple[Any, str]:
        """The fsspec file system, and the path within it."""
        if self.is_server:
            from fastbreak_sweeps.store.servers import server_at

            return server_at(self.origin, self.options), self.path or "/"
        from fsspec.core import url_to_fs

        # Other processes write there too, so a cached listing would be out of date.
        files, path = url_to_fs(self.whole, **{**self.options, "use_listings_cache": False})
        return files, path

    def failure(self, verb: str, error: BaseException) -> AccessError:
        """Return the error for a failed request. Raise it from None, as the driver's may hold a password."""
        cause = str(getattr(error, "strerror", None) or error).rstrip(".") or type(error).__name__
        if password := self.password:
            cause = cause.replace(password, "***").replace(unquote(password), "***")
        return AccessError(f"cannot {verb} {self}: {cause}")

    @contextmanager
    def _asking(self, verb: str, may_be_absent: bool = False) -> Iterator[tuple[Any, str]]:
        try:
            yield self.driver
        except AccessError:
            raise
        except Exception as error:  # each driver has errors of its own, and may not be installed
            if may_be_absent and isinstance(error, FileNotFoundError | NotADirectoryError):
                raise FileNotFoundError(str(self)) from None
            raise self.failure(verb, error) from None

    def kind(self) -> str | None:
        """Return "file", "directory", or None if nothing is there."""
        with suppress(FileNotFoundError), self._asking("use", may_be_absent=True) as (files, path):
            return "directory" if files.info(path)["type"] == "directory" else "file"
        return None

    def names(self) -> list[str]:
        with self._asking("list", may_be_absent=True) as (files, path):
            listed = [each.rstrip("/") for each in files.ls(path, detail=False)]
        return [each.rpartition("/")[2] for each in listed if each.strip("/") != path.strip("/")]

    def size(self) -> int:
        """Return the bytes at or below this place. fsspec's `du` would ask for each file's in turn."""
        with self._asking("list") as (files, path):
            return sum(each.get("size") or 0 for each in files.find(path, detail=True).values())

    def read_bytes(self) -> bytes:
        with self._asking("read", may_be_absent=True) as (files, path):
            return bytes(files.cat_file(path))

    def write_bytes(self, data: bytes) -> None:
        with self._asking("write") as (files, path):
            files.pipe_file(path, data)

    def make_folder(self) -> None:
        with self._asking("make the folder") as (files, path):
            if not self.bucket:  # there it would only try to make the bucket, which a policy may forbid
                files.makedirs(path, exist_ok=True)

    def copy_to(self, target: "Url") -> None:
        with target._asking("write") as (files, path):
            files.cp_file(self.driver[1], path)

    def move_to(self, target: "Url") -> None:
        with self._asking("rename") as (files, path):
            files.mv(path, target.driver[1])

    def remove(self) -> None:
        """Delete all that is at or below this place, or raise."""
        with self._asking("delete") as (files, path):
            if self.is_server or self.kind():  # a link that leads nowhere has no kind
                with suppress(FileNotFoundError):
                    files.rm(path, recursive=True)
                if self.kind():
                    raise PermissionError(
                        "the service did not delete it, so the credentials may lack that right"
                    )


def url_of(text: str, options: Mapping[str, Any]) -> Url:
    """Check a URL as a user gave it, and that its service answers."""
    shown = without_passwords(text).partition("?")[0]  # a query may hold a key
    if not (parts := _PARTS.fullmatch(text)) or ("@" in text and not _has_a_clear_address(text)):
        shown = re.sub(r"(://[^:]*:).*@", r"\1***@", text, flags=re.DOTALL).partition("?")[0]
        raise InputError(f"cannot use {shown}: percent-encode the / ? # [ and ] of its password, as in %2F")
    url = Url(parts["origin"], parts["path"].rstrip("/"), parts["outer"] or "", options)
    if re.search(r"[*?\[]", url.origin.rpartition("@")[2] + url.path):
        # fsspec would take it for a pattern, and delete whatever matches.
        raise InputError(f"cannot use {shown}: a URL must not hold *, ? or [")
    with url._asking("use") as (files, path):
        is_part_of_name = bool(url.password) and f":{url.password}@" in path and "http" not in files.protocol
    if is_part_of_name:
        raise InputError(
            f"cannot use {shown}: its driver takes credentials from its settings, not from a URL"
        )
    url.kind()
    return url


def _has_a_clear_address(text: str) -> bool:
    """A password that holds a character which ends an address would pass for a port."""
    try:
        return urlsplit(text).port != 0
    except ValueError:
        return False
