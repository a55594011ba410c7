"""Sends a model's code to the workers of a cluster, so that they need no copy of the user's files."""

import io
import pickle
import sys
import threading
from collections.abc import Callable
from dataclasses import fields
from functools import lru_cache, partial
from typing import Any

from fastbreak.modelling.fingerprint import Fingerprint, is_dispatcher

_turn = threading.Lock()  # cloudpickle has one list of the modules that go by value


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
                return super().reducer_override(value)

        own, file = Fingerprint(self).own_modules, io.BytesIO()
        with _turn:
            names = own & (sys.modules.keys() - cloudpickle.list_registry_pickle_by_value())
            modules = {sys.modules[name] for name in names}
            try:
                for module in modules:
                    cloudpickle.register_pickle_by_value(module)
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
    return pickle.loads(content)


def compiled_afresh(dispatcher: Any) -> Callable[[Any], Any]:
    """Return what makes a new compiled function with the options of this one."""
    kind: Callable[..., Any] = type(dispatcher)
    return partial(kind, locals=dispatcher.locals, targetoptions=dict(dispatcher.targetoptions))
