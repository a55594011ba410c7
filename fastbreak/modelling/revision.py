"""Tells which code computes a result, so that a resumed scan and a cluster's workers can be checked."""

import hashlib
import platform
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

from fastbreak.modelling.fingerprint import Fingerprint, code_summary
from fastbreak.version import __version__
from fastbreak_kernels import sources
from fastbreak_sweeps import Block


def local_revision(*code: object) -> Callable[[], str]:
    """Return the function that gives the revision of this code in any process that it is sent to.

    A user's code goes with it, so only fastbreak's own can differ there.
    """
    found = Fingerprint(*code, Block)
    return partial(code_revision, frozenset(found.our_modules), found.digest if found.own_modules else "")


@cache
def code_revision(roots: frozenset[str], users_digest: str = "") -> str:
    """A hash of the code in these modules and in all of ours that they import, and of the user's code."""
    modules = sources.imported_modules(roots, _packages())
    digest = hashlib.sha256(users_digest.encode())
    for name in sorted(modules):
        digest.update(repr((name, code_summary(modules[name]))).encode())
    return digest.hexdigest()[:16]


def _packages() -> dict[str, Path]:
    names = ("fastbreak", sources.ROOT.name, Block.__module__.partition(".")[0])
    return {name: Path(str(sys.modules[name].__file__)).parent for name in names}


@cache
def package_versions() -> str:
    packages = ("numba", "numpy", "scipy", "xarray", "dask", "netCDF4")
    found = [f"{name} {version(name)}" for name in packages]
    return ", ".join([f"fastbreak {__version__}", f"python {platform.python_version()}", *found])
