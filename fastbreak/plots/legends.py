"""Places a legend where it hides no curve."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox, ScaledTranslation

_SPARE = 1.25  # times a legend's size, since the layout may yet shrink its axes
_GAP = 0.03  # of the axes, between a legend and their edge
_LEAST_LEFT = 0.4  # of the axes' height, for the curves


def legend(ax: Axes, *, below: bool = False, **options: Any) -> None:
    """Add a legend. Set `below` if the axes have no room for one, as in a map.

    Inside the axes it takes a free corner. If there is none, the axes get room for it above the curves.
    """
    options = {"fontsize": "small", "edgecolor": "none", **options}
    if below:
        under_label = ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)  # inches
        place = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": ax.transAxes + under_label,
        }
        ax.legend(**{**place, "ncols": 4, "frameon": False, **options})
        return
    ax.autoscale_view()
    width, height = _size(ax, options)
    corners = {
        f"{up} {across}": Bbox.from_bounds(x, y, width, height)
        for up, y in (("upper", 1 - height), ("lower", 0))
        for across, x in (("right", 1 - width), ("left", 0), ("center", (1 - width) / 2))
    }
    drawn = _drawn(ax)
    free = (
        name
        for name, box in corners.items()
        if not any(each.intersects_bbox(box, filled=False) for each in drawn)
    )
    if (corner := next(free, None)) is None:
        options, corner = {"ncols": min(max(int(1 / width), 1), 4), **options}, "upper center"
        _make_room(ax, drawn, _size(ax, options)[1])
    ax.legend(**{"loc": corner, **options})


def _size(ax: Axes, options: dict[str, Any]) -> np.ndarray:
    """Return what a legend takes of the axes' width and height."""
    extent = ax.legend(**{**options, "loc": "upper left"}).get_window_extent()
    return np.asarray(_SPARE * np.divide(extent.size, ax.bbox.size) + _GAP)


def _drawn(ax: Axes) -> list[Path]:
    """Return each line and each error bar, in shares of the axes. A lone point is a line of no length."""
    pieces: list[Any] = [(line.get_xydata(), line.get_transform()) for line in ax.lines]
    pieces += [
        (bar, each.get_transform())
        for each in ax.collections
        for bar in getattr(each, "get_segments", list)()
    ]
    points = (
        (transform - ax.transAxes).transform(np.repeat(each, 2, axis=0))
        for each, transform in pieces
        if len(each)
    )
    return [
        Path(each[np.isfinite(each).all(axis=1)]) for each in points if np.isfinite(each).all(axis=1).any()
    ]


def _make_room(ax: Axes, drawn: list[Path], height: float) -> None:
    top = min(max(float(np.max(np.asarray(each.vertices)[:, 1])) for each in drawn), 1.0)
    reach = top / max(1 - height, _LEAST_LEFT)
    ax.set_ylim(ax.get_ylim()[0], (ax.transAxes - ax.transData).transform((0, max(reach, 1.0)))[1])
