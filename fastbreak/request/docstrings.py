"""Writes the parameters of a model into a public function's docstring, from its declaration."""

import re
import textwrap
from collections.abc import Callable
from typing import TypeVar

from fastbreak.modelling.discovery import any_built_in
from fastbreak.modelling.model import Model
from fastbreak.modelling.options import CASES

Function = TypeVar("Function", bound=Callable[..., object])

_PLACE = re.compile(r"^( *)\*\*\w+:.*(?:\n\1 +\S.*)*", re.MULTILINE)


def keyword_help(model: Model, *, options: bool) -> dict[str, str]:
    """What each keyword of a model means. The ones that are used most come first."""
    others = (*model.options, CASES) if options else ()
    return {
        **{
            each.name: f"{each.description} [{'required' if each.is_required else 'default: unset'}]"
            for each in others
        },
        **{name: row.help for name, row in reversed(model.rows.items())},
    }


def documented(model: Model | None = None, *, options: bool = True) -> Callable[[Function], Function]:
    """List the keywords of a model, or of all of ours, after the docstring's entry for `**parameters`.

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
                for name, text in keyword_help(model or any_built_in(), options=options).items()
            )
            function.__doc__ = function.__doc__[: place.end()] + entries + function.__doc__[place.end() :]
        return function

    return decorate
