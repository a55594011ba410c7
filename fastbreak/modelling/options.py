"""A model's inputs that are not numbers. Nothing heavy is imported until one is used."""

from __future__ import annotations

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar

from fastbreak.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from fastbreak_sweeps import Field


@dataclass(frozen=True)
class Flag:
    """A command-line flag that says how to read an option's file, such as `--track` for `--course`."""

    name: str
    type: type
    metavar: str
    description: str


@dataclass(frozen=True, kw_only=True)
class Option:
    """An input that is not a number. It is a keyword in Python, a key in a study, and a flag.

    Attributes:
        description: what it means, in one sentence.
        annotation: the name of its type in `request/value_types.py`, or `str`.
        metavar: what `--help` calls its value. With none, it has no flag.
        is_file: whether text given for it is a path, which in a study starts from the study's folder.
        is_required: whether it must be given.
        flags: further flags. If one is used, the value is a table of `path` and those flags.
        expand: makes it a preset, which stands for several parameters. It takes the user's value, the model
            and the keywords so far, and returns more keywords. One that is already given keeps its value.
    """

    name: str
    description: str
    annotation: str
    metavar: str = ""
    is_file: bool = False
    is_required: bool = False
    flags: tuple[Flag, ...] = ()
    expand: Callable[[Any, Any, Mapping[str, Any]], Mapping[str, Any]] | None = None


# Every model takes this one, without declaring it.
CASES = Option(
    name="cases",
    description="A CSV file or a DataFrame with one case a row, whose headings are parameters.",
    annotation="Cases",
    is_file=True,
)


@dataclass(frozen=True, eq=False)
class Labelled:
    """The values of a labelled input by their labels, and whether they make a dimension."""

    values: Mapping[str, Any]
    is_axis: bool


class LabelledInput(Option):
    """An option whose values have labels. One value is fixed, and a list or a mapping is an axis."""

    table_keys: ClassVar[tuple[str, ...]] = ()  # of a mapping that is one value, and not one of labels

    def read(self, value: Any) -> Any:
        """Return one value from what a user gives for it, or from the value itself."""
        raise NotImplementedError

    def label(self, value: Any) -> str:
        """Return the label of a value that is given none. If it is the input's name, a list numbers it."""
        return str(value.name)

    def labelled_as(self, value: Any, label: str) -> Any:
        return value

    def is_several(self, given: object) -> bool:
        if isinstance(given, Mapping) and self.table_keys:
            has_numbers = any(isinstance(each, Real | list | tuple) for each in given.values())
            return bool(given) and not has_numbers and given.keys().isdisjoint(self.table_keys)
        return isinstance(given, Iterable) and not isinstance(given, str | bytes)

    def labelled(self, given: Any) -> Labelled:
        """Read all that a user gives for this input."""
        if isinstance(given, Labelled):
            return given
        if not self.is_several(given):
            value = self.read(given)
            return Labelled({self.label(value): value}, is_axis=False)
        if isinstance(given, Mapping):
            labels, values = list(map(str, given)), list(map(self.read, given.values()))
        else:
            values = list(map(self.read, given))
            labels = list(map(self.label, values))
            if labels.count(self.name) > 1:
                labels = [f"{each}_{at}" if each == self.name else each for at, each in enumerate(labels, 1)]
        if not values:
            raise InputError(f"{self.name} is empty, but needs at least one value")
        for label in (label for label, count in Counter(labels).items() if count > 1):
            raise InputError(
                f"{self.name} repeats the name {label!r}: give a mapping from distinct names to its values"
            )
        pairs = zip(labels, values, strict=True)
        return Labelled({label: self.labelled_as(value, label) for label, value in pairs}, is_axis=True)


@dataclass(frozen=True, eq=False)
class Keepsakes:
    """What a scan holds of one setting, beside its labels. The fields are named as in the engine's `Scan`.

    Attributes:
        label_attrs: the attributes of the coordinate of labels.
    """

    label_attrs: Mapping[str, Any]
    identity: Mapping[str, str]
    labels: Mapping[str, Field]
    records: Mapping[str, str]
    notes: Mapping[str, Mapping[str, Any]]
    attrs: Mapping[str, str]
    near: Mapping[str, Callable[..., bool]] = field(default_factory=dict)


class Setting(LabelledInput):
    """A labelled input that reaches the solver, which sees one value at a time in a block's `settings`.

    A result keeps each value whole, as JSON, in a coordinate beside the labels. So it goes with its points
    through any selection or join. A setting that is too large for this overrides the methods from `key` on.
    """

    def record(self, value: Any) -> Any:
        """Turn a value into the plain lists and tables from which `read` makes it again."""
        raise NotImplementedError

    def replaces(self, value: Any) -> Mapping[str, str]:
        """Return the parameters that a value takes the place of, each with a name for the cause."""
        return {}

    def fixes(self, value: Any) -> Mapping[str, tuple[float, str]]:
        """Return the parameters that a value decides, each with its number and the reason."""
        return {}

    def digest(self, value: Any) -> str:
        """Return what tells two values apart."""
        return hashlib.sha256(json.dumps(self.record(value)).encode()).hexdigest()

    def is_same(self, first: Any, second: Any) -> bool:
        return self.digest(first) == self.digest(second)

    @property
    def key(self) -> str:
        """The coordinate of a result that says which value each point has."""
        return f"{self.name}_record"

    def keepsakes(self, given: Labelled) -> Keepsakes:
        import numpy as np

        from fastbreak_sweeps import Field

        texts = [json.dumps(self.record(value)) for value in given.values.values()]
        dims, values = ((self.name,), texts) if given.is_axis else ((), texts[0])
        record = Field(dims, np.array(values), {"long_name": f"the {self.name} in full, as JSON"})
        return Keepsakes(
            label_attrs={"long_name": f"name of the {self.name}"},
            identity={self.name: "several" if given.is_axis else texts[0]},
            labels={self.key: record},
            records={self.name: self.key},
            notes={},
            attrs={} if given.is_axis else {self.name: texts[0]},
        )

    def is_keepsake(self, coordinate: Hashable) -> bool:
        """Say whether a coordinate only serves to keep this setting, and means nothing to a reader."""
        return coordinate == self.key

    def upgrade(self, result: xr.Dataset) -> None:
        """Add the coordinates, in place, to a result of a release that kept only the global attribute."""
        if self.key in result.coords or self.name not in result.attrs:
            return
        if self.name in (listed := str(result.attrs.get("inputs", "")).split()):
            return  # it had them, and has lost them
        given = self.labelled(self._from_record(result.attrs[self.name]))
        kept = self.keepsakes(given)
        if self.name not in result.variables and self.name not in result.dims:
            result.coords[self.name] = ((), next(iter(given.values)), kept.label_attrs)
        result.coords[self.key] = ((), kept.labels[self.key].values, kept.labels[self.key].attrs)
        if listed:
            result.attrs["inputs"] = " ".join([self.name, *listed])

    def recalled(self, result: xr.Dataset) -> dict[str, Any]:
        """Return the value behind each entry of a result's coordinate `key`. A hole in a join has none."""
        texts = dict.fromkeys(result[self.key].values.ravel().tolist())
        return {text: self._from_record(text) for text in texts if isinstance(text, str) and text}

    def _from_record(self, text: str) -> Any:
        try:
            record = json.loads(text)
            # Anything else could be taken for a path, and a result must not make us open a file.
            if isinstance(record, dict) and "path" not in record:
                return self.read(record)
        except (TypeError, ValueError):
            pass
        raise InputError(f"the result is damaged: its attribute {self.name!r} cannot be read")
