"""Writes the parameters of a model into a public function's docstring, from the one table."""

import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

from fastbreak.core.quantities import PARAMETERS
from fastbreak.modelling.model import Model
from fastbreak.models.options import CASES
from fastbreak.models.registry import OPTIONS

Function = TypeVar("Function", bound=Callable[..., object])

_PLACE = re.compile(r"^( *)\*\*\w+:.*(?:\n\1 +\S.*)*", re.MULTILINE)


def keyword_help(model: Model | None = None) -> dict[str, str]:
    """What each keyword of a model means, or of every model. The ones that are used most come first."""
    rows, options = (model.rows, model.options) if model else (PARAMETERS, tuple(OPTIONS.values()))
    return {
        **{option.name: f"{option.description} [default: unset]" for option in (*options, CASES)},
        **{name: row.help for name, row in reversed(rows.items())},
    }


def documented(model: Model | None = None, *, options: bool = True) -> Callable[[Function], Function]:
    """List the keywords of a model, or of every model, after the docstring's entry for `**parameters`.

    With `options=False`, the list holds only the numeric parameters.
    """

    def decorate(function: Function) -> Function:
        if function.__doc__:  # Python's -OO drops docstrings
            place = _PLACE.search(function.__doc__)
            assert place, f"the docstring of {function} has no entry for its keywords"
            indent = place[1]
            entries = "".join(
                "\n"
                + textwrap.fill(
                    f"{name}: {text}", 110, initial_indent=indent, subsequent_indent=f"{indent}    "
                )
                for name, text in keyword_help(model).items()
                if options or name in PARAMETERS
            )
            function.__doc__ = function.__doc__[: place.end()] + entries + function.__doc__[place.end() :]
        return function

    return decorate
