"""A cache that threads share."""

import threading
from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Generic, TypeVar

Value = TypeVar("Value")


class SharedCache(Generic[Value]):
    """Keeps the last few results of a costly function. A thread waits for one that another is computing."""

    def __init__(self, size: int) -> None:
        self._turn = threading.Lock()
        self._slot = lru_cache(maxsize=size)(self._new_slot)
        self.clear = self._slot.cache_clear

    def _new_slot(self, key: Hashable) -> "tuple[threading.Lock, list[Value]]":
        return threading.Lock(), []

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        with self._turn:
            lock, held = self._slot(key)
        with lock:
            if not held:
                held.append(compute())
        return held[0]
