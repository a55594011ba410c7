"""What every kind of advice can do for its reader."""

import json
import warnings
from abc import ABC, abstractmethod
from typing import Any, TypeVar

from fastbreak.advice.document import Document
from fastbreak.advice.html import as_html
from fastbreak.advice.text import as_text


class AdviceWarning(UserWarning):
    """A reason not to take advice at its word."""


class Advice(ABC):
    """An answer that can be printed, shown in a notebook, or read by a program."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """The reasons not to take the advice at its word."""

    @abstractmethod
    def plot(self) -> Any: ...

    @abstractmethod
    def _document(self) -> Document: ...

    @abstractmethod
    def _values(self) -> dict[str, Any]: ...

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with `--json`. A value that does not exist is None."""
        return dict(json.loads(json.dumps(self._values()), parse_constant=lambda not_finite: None))

    def to_html(self) -> str:
        """Return the words, tables and warnings as a fragment of HTML, which is what a notebook shows."""
        return as_html(self._document())

    def _repr_html_(self) -> str:
        return self.to_html()

    def __str__(self) -> str:
        return as_text(self._document())

    def __repr__(self) -> str:
        return str(self)


Kind = TypeVar("Kind", bound=Advice)


def warned(advice: Kind) -> Kind:
    """Issue the warnings of the advice at the line that called the public function."""
    for warning in advice.warnings:
        warnings.warn(warning, AdviceWarning, stacklevel=3)
    return advice
