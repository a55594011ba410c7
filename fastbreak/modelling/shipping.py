"""Sends a model's code to the workers of a cluster, so that they need no copy of the user's files."""

import io
import pickle
import sys
import threading
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache, partial
from typing import Any

from fastbreak.core.errors import InputError
from fastbreak.modelling.fingerprint import Fingerprint, fixed_signatures, is_caching, is_dispatcher
from fastbreak.modelling.user_code import blaming, described, module_of

_turn = threading.Lock()  # cloudpickle has one list of the modules that go by value
_UNSENT = "the model, or something that it reads, cannot be sent to the workers"


class SentByValue:
    """A frozen dataclass whose pickle holds the user's code that it needs, and only the names of the rest."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        class Pickler(cloudpickle.Pickler):
            def reducer_override(self, value: Any) -> Any:
                if isinstance(value, SentByValue):
                    return object.__new__, (type(value),), _state(value)
                if is_dispatcher(value):  # a worker would use an older one that it had compiled
                    return compiled_afresh(value), (value.py_func,)
                if is_caching(value) and module_of(value.__wrapped__) in own:  # or it would go by its name
                    return _cached, (value.__wrapped__, value.cache_parameters())
                return super().reducer_override(value)

        own, file = Fingerprint(self).own_modules, io.BytesIO()
        with _turn:
            names = own & (sys.modules.keys() - cloudpickle.list_registry_pickle_by_value())
            modules = {sys.modules[name] for name in names}
            try:
                for module in modules:
                    cloudpickle.register_pickle_by_value(module)
                with blaming(_UNSENT):
                    Pickler(file).dump(self)
            finally:
                for module in modules:
                    cloudpickle.unregister_pickle_by_value(module)
        return _received, (file.getvalue(),)

    def __deepcopy__(self, memo: object) -> Any:
        return self


def _state(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in fields(value)}


@lru_cache(maxsize=8)  # so that a worker compiles the code once, and not for each task
def _received(content: bytes) -> Any:
    try:
        return pickle.loads(content)
    except Exception as error:  # Dask would wait for ever on a task that cannot be unpickled
        return partial(_refuse, f"{_UNSENT}: {described(error)}")


def _refuse(message: str, *arguments: object) -> None:
    raise InputError(message)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def compiled_afresh(dispatcher: Any) -> Callable[[Any], Any]:
    """Return what makes a new compiled function with the options of this one."""
    options = {"locals": dispatcher.locals, "targetoptions": dict(dispatcher.targetoptions)}
    return partial(_dispatcher, type(dispatcher), options, fixed_signatures(dispatcher))


def _dispatcher(
    kind: Callable[..., Any], options: dict[str, Any], signatures: list[Any], function: Any
) -> Any:
    dispatcher = kind(function, **options)
    for signature in signatures:
        dispatcher.compile(signature)
    dispatcher.disable_compile(bool(signatures))
    return dispatcher
