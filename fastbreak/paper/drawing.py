"""The layout that the paper's figures share: panels in a row, and families of curves."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastbreak.modelling.discovery import any_built_in
from fastbreak.plots import style

SOLO_DRAG, LURKING_DRAG = 1.43, 0.46  # the defaults, which every caption shares
ENERGIES = [0.6, 0.8, 1.0, 1.2, 1.4, 1.6]


def setting(name: str, value: object) -> str:
    return style.setting(style.row_of(any_built_in(), name), value)


def row(panels: int) -> tuple[Figure, list[Axes]]:
    return style.panels(1, panels, (1.4 + 3.5 * panels, 3.5))


def family(ax: Axes, values: xr.DataArray, *, labelled: bool = True, **looks: Any) -> None:
    """Draw a curve along the longer dimension for each value of the other, from dark to light."""
    across, along = sorted(map(str, values.dims), key=values.sizes.__getitem__)
    colours = colormaps[style.COLOUR_MAP](np.linspace(0, 0.88, values.sizes[across]))
    for level, colour in zip(values[across].values.tolist(), colours, strict=True):
        label = setting(across, level) if labelled else None
        ax.plot(values[along], values.sel({across: level}), color=colour, label=label, **looks)
    ax.set(xlabel=style.built_in_label(along), ylabel=style.built_in_label(str(values.name)))


def side_legend(ax: Axes, title: str | None = None) -> None:
    """Put one panel's legend beside the row of panels, where it cannot hide a curve."""
    handles, labels = ax.get_legend_handles_labels()
    ax.figure.legend(handles, labels, loc="outside right center", frameon=False, title=title)
