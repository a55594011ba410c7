"""Sets up many attacks on one stage, with each break and each chase once however many attacks share it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from fastbreak.models.racing.cases import Case, Cases
from fastbreak.models.racing.quantities import RIDER, of_the_chase
from fastbreak.models.racing.riders import attack_states, break_body, chase_body, chase_states, lurk
from fastbreak.models.racing.stage import RaceStage
from fastbreak_kernels.codes import FAILED, RaceStatus
from fastbreak_kernels.race.duels import Duels
from fastbreak_kernels.race.pool import rides_of
from fastbreak_kernels.race.stepping import PLACE
from fastbreak_kernels.race.tempo import TempoRide

_DENSE = 8  # a table of every key is quicker than a sort, up to this many times as many keys as attacks


class Contest(NamedTuple):
    """The distinct riders and chases among some points on one stage, and the number of each point's."""

    stage: RaceStage
    riders: Sequence[Case]
    before: Sequence[TempoRide]  # how each rider rides until going all-out
    chases: Sequence[Case]
    rider_of: np.ndarray
    chase_of: np.ndarray

    @classmethod
    def among(cls, stage: RaceStage, cases: Cases, also: tuple[str, ...] = ()) -> Self:
        """The contest of riders who lurk in the peloton. Riders also differ by the parameters in `also`."""
        riders, rider_of = cases.distinct((*RIDER, *also))
        chases, chase_of = cases.distinct(of_the_chase(cases.inputs))
        return cls(stage, riders, [lurk(stage, rider) for rider in riders], chases, rider_of, chase_of)

    @property
    def dropped_at(self) -> np.ndarray:
        """Where each point's rider is dropped, or infinity. It is NaN where that ride failed."""
        return np.array([ride.dropped_at for ride in self.before])[self.rider_of]

    @property
    def status_unless_ridden(self) -> np.ndarray:
        """The status of each point, should its attack not come before `dropped_at`."""
        return np.where(np.isnan(self.dropped_at), FAILED, RaceStatus.DROPPED).astype(np.int8)

    def duels(self, points: np.ndarray, places: np.ndarray, place_of: np.ndarray) -> Duels:
        """One duel for each of `points`, whose rider goes at `places[place_of]`. The places are in order."""
        passing = self.stage.peloton.at_places(places)
        breaks, break_of = _rides(self.rider_of[points], place_of, partial(self._breaks, passing))
        chases, chase_of = _rides(self.chase_of[points], place_of, partial(self._chases, passing))
        return Duels(breaks, chases, break_of, chase_of, np.zeros(break_of.size))

    def _breaks(self, passing: np.ndarray, rider: int, chosen: np.ndarray) -> np.ndarray:
        return rides_of(attack_states(passing[chosen], self.before[rider]), break_body(self.riders[rider]))

    def _chases(self, passing: np.ndarray, chase: int, chosen: np.ndarray) -> np.ndarray:
        states = chase_states(self.stage, self.chases[chase], passing[chosen])
        return rides_of(states, chase_body(self.chases[chase]))


def _rides(
    owner_of: np.ndarray, place_of: np.ndarray, set_off: Callable[[int, np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rides of one side, by owner and then by place, and each attack's ride among them."""
    places = place_of.max() + 1
    keys, key_of = _distinct(owner_of * places + place_of)
    owners, first = np.unique(keys // places, return_index=True)
    chosen = np.split(keys % places, first[1:])
    rides = np.concatenate([set_off(*each) for each in zip(owners.tolist(), chosen, strict=True)])
    # An owner's chases that wait for `chase_km` all begin at one place, and so are one ride.
    differs = np.append(True, np.diff(rides[:, PLACE]) != 0.0)
    differs[first] = True
    return rides if differs.all() else rides[differs], (np.cumsum(differs) - 1)[key_of]


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, and the number of each key among them."""
    if keys.max() > _DENSE * keys.size:
        return np.unique(keys, return_inverse=True)
    used = np.bincount(keys) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[keys]
