"""Keeps a user's compiled and caching functions in step with the constants that they read."""

from typing import Any
from weakref import finalize

from fastbreak.core.errors import InputError
from fastbreak.modelling.fingerprint import Fingerprint, is_caching, is_dispatcher
from fastbreak.modelling.user_code import is_installed, module_of

_digests: dict[int, str] = {}  # by the id of each such function, as it was when last met


def refresh(function: Any) -> None:
    """Bring up to date whatever a function calls. Numba and `lru_cache` do not notice a changed global."""
    for each in Fingerprint(function).frozen:
        if is_installed(module_of(each.__wrapped__)):
            continue
        if id(each) not in _digests:
            finalize(each, _digests.pop, id(each), None)
        digest = Fingerprint(each).digest
        if _digests.setdefault(id(each), digest) == digest:
            continue
        if is_dispatcher(each):
            each.recompile()
        elif is_caching(each):
            each.cache_clear()
        else:
            raise InputError(
                f"what {each.__name__} reads has changed since Numba compiled it: define it again"
            )
        _digests[id(each)] = digest
