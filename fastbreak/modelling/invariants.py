"""What a model needs to state its invariants: rules that hold at every point and cost little to test.

`verify` recomputes only a sample, which would miss a single bad value. So a model yields rules, each
with what is wrong in words and a mask of the points where it is. It leaves out a rule that needs a result
which was not kept. Write comparisons so that NaN passes them, and let `Slab.defined` deal with NaN.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Rules = Iterator[tuple[str, np.ndarray]]

SLACK = 1e-8  # results of one solve agree with each other far better than with the truth


@dataclass(frozen=True, eq=False)
class Slab:
    """A part of a stored result that fits in memory.

    Attributes:
        values: its parameters, results and flag, by name. All broadcast to one shape.
        results: the names of the float results that were kept.
        flag: the name of the flag.
        slack: the relative error to allow for rounding, which is larger in a float32 result.
        settings: one value of each setting. Only the points that have those values are judged.
    """

    values: Mapping[str, np.ndarray]
    results: tuple[str, ...]
    flag: str
    slack: float
    settings: Mapping[str, Any]

    @property
    def codes(self) -> np.ndarray:
        return self.values[self.flag]

    def defined(self, names: Iterable[str], where: np.ndarray) -> Rules:
        """The rule that, among the solved points, these results are numbers `where` and nowhere else."""
        for name in names:
            if name in self.results:
                wrong = (self.codes >= 0) & (np.isnan(self.values[name]) == where)
                yield f"{self.flag} disagrees on whether {name} is NaN", wrong


def differs(value: np.ndarray, right: np.ndarray, slack: np.ndarray | float) -> np.ndarray:
    return np.abs(value - right) > slack
