"""What the analyses share: the checks of their options, and the attributes of their answers."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.model import Model
from fastbreak.request.provenance import is_users
from fastbreak.version import __version__


def check_confidence(confidence: object) -> None:
    if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
        raise InputError(f"confidence is {confidence!r}, but must be a number > 0 and < 1, such as 0.95")


def refuse_with_a_result(result: xr.Dataset, model: object, parameters: Mapping[str, object]) -> None:
    """Refuse parameters, and a model, which a result already has. A user's own model may be named again."""
    if parameters or (model and not is_users(result)):
        raise InputError(
            f"{next(iter(parameters), 'model')} is given with a result, which has its own: "
            "select from the result, or make the parameter vary"
        )


def superseded(model: Model, drawn: Collection[str]) -> set[str]:
    """Return the parameters that are drawn, and those whose place they take."""
    return {*drawn, *(other for name in drawn if name in model.rows for other in model.rows[name].replaces)}


def answer_attrs(title: str, **more: Any) -> dict[str, Any]:
    return {"title": title, "source": f"fastbreak {__version__}", **more}
