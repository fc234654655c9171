"""Series, DataFrames and DataArrays as batches: they are aligned by label, and the result keeps the labels."""

import sys
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from relmodels.aliases import Array, Numbers
from relmodels.errors import InputError, listing, quote

if TYPE_CHECKING:
    import pandas as pd

type Labelled = Any  # a Series, DataFrame or DataArray


def _is_data_array(value: object) -> bool:
    return "xarray" in sys.modules and isinstance(value, sys.modules["xarray"].DataArray)


def is_labelled(value: object) -> bool:
    """Neither library is imported to find out."""
    pandas = sys.modules.get("pandas")
    return _is_data_array(value) or (pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame))


@dataclass
class _Axis:
    """The first value that has it is its `owner`. A DataArray's dimension may have no `index`."""

    owner: str
    size: int
    index: "pd.Index | None"

    def order_of(self, other: "_Axis") -> Numbers:
        """What puts another value's entries in this axis's order."""
        if self.index is None or other.index is None:
            if self.size != other.size:
                raise InputError(
                    f"{self.owner} has {self.size:,} entries along a dimension on which {other.owner} has "
                    f"{other.size:,}."
                )
            self.index = other.index if self.index is None else self.index
            return slice(None)
        if self.index.equals(other.index):
            return slice(None)
        if unmatched := [*self.index.difference(other.index), *other.index.difference(self.index)]:
            raise InputError(
                f"{self.owner} and {other.owner} are aligned by label, but only one of them has {listing(unmatched)}. "
                "To pair them by position, pass NumPy arrays."
            )
        if not (self.index.is_unique and other.index.is_unique):
            raise InputError(f"{self.owner} and {other.owner} cannot be aligned, since they have repeated labels.")
        return other.index.get_indexer(self.index)


@dataclass
class Labels:
    """The axes of a call's labelled values. With a DataArray among them, they go by the names of the dimensions."""

    by_name: bool
    axes: dict[Hashable, _Axis] = field(default_factory=dict)
    coordinates: dict[Hashable, Labelled] = field(default_factory=dict)

    @classmethod
    def aligned(cls, values: Mapping[str, Labelled]) -> tuple["Labels", dict[str, Array]]:
        """The labels of them all, and each as an array with all their axes."""
        labels = cls(any(map(_is_data_array, values.values())))
        taken = {name: labels._take(name, value) for name, value in values.items()}
        arrays = {}
        for name, (array, own) in taken.items():
            missing = [key for key in labels.axes if key not in own]
            widened = array.reshape(array.shape + (1,) * len(missing))
            arrays[name] = widened.transpose([[*own, *missing].index(key) for key in labels.axes])
        return labels, arrays

    def _take(self, name: str, value: Labelled) -> tuple[Array, list[Hashable]]:
        if _is_data_array(value):
            indexes = {dim: value.indexes.get(dim) for dim in value.dims}
            self.coordinates = {**value.coords, **self.coordinates}
        elif self.by_name:
            indexes = {index.name: index for index in value.axes}
            if None in indexes or len(indexes) < value.ndim:
                raise InputError(f"to be aligned with a DataArray, each axis of {name} needs a name, as a dimension.")
        else:
            indexes = dict(enumerate(value.axes))
        array = np.asarray(value)
        for place, (key, index) in enumerate(indexes.items()):
            axis = _Axis(name, array.shape[place], index)
            array = array[(slice(None),) * place + (self.axes.setdefault(key, axis).order_of(axis),)]
        return array, list(indexes)

    def attach(self, values: Array, name: str, times: Array | None) -> Numbers:
        """`times` are those of a last axis. Where a plain array has added axes, there are no labels for the values."""
        indexes = {key: axis.index for key, axis in self.axes.items()}
        shape = tuple(axis.size for axis in self.axes.values())
        if times is not None:
            if "t" in indexes:
                raise InputError(f"a sequence of times adds the dimension {quote('t')}, which a parameter has too.")
            shape += times.shape
        if values.shape != shape or not shape:
            return values
        if self.by_name:
            return self._data_array(values, name, times)
        import pandas as pd

        axes: list[pd.Index] = list(indexes.values())
        if times is not None:
            axes.append(pd.Index(times, name="t"))
        if len(axes) == 1:
            return pd.Series(values, axes[0], name=name)
        if len(axes) == 3:
            pairs = [(column, time) for column in axes[1] for time in axes[2]]
            axes[1:] = [pd.MultiIndex.from_tuples(pairs, names=[axes[1].name, "t"])]
        return pd.DataFrame(values.reshape(len(axes[0]), len(axes[1])), *axes)

    def _data_array(self, values: Array, name: str, times: Array | None) -> Labelled:
        import xarray as xr

        result = xr.DataArray(values, dims=[*self.axes, *([] if times is None else ["t"])], name=name)
        for key, axis in self.axes.items():
            if axis.index is not None and axis.index.nlevels > 1:
                result = result.assign_coords(xr.Coordinates.from_pandas_multiindex(axis.index, key))
            elif axis.index is not None:
                result = result.assign_coords({key: axis.index})
        others = {key: each for key, each in self.coordinates.items() if key not in result.coords}
        result = result.assign_coords(others)
        return result if times is None else result.assign_coords(t=times)
