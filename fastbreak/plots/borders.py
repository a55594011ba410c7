"""Draws the borders that `boundaries` and `contours` find."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from scipy import ndimage

from fastbreak.analysis.record import record_of
from fastbreak.plots import scales, style
from fastbreak.plots.colours import code_colours, code_words, spread_over, swatch
from fastbreak.plots.legends import legend
from fastbreak.plots.views import View
from fastbreak.results.codes import code_names

_PIXELS = 1000  # along each side of the picture of the regimes
_ASIDE = 2.5  # pixels from a border, at which the regime on each side of it is noted


def by_border(answer: xr.Dataset, variable: str) -> dict[str, xr.DataArray]:
    """Sort the crossings by the regimes on their two sides.

    The nth on one line need not be the nth on the next.
    """
    part = answer[list({variable, "below", "above"})].compute()
    part = part if "crossing" in part.dims else part.expand_dims("crossing")
    names, borders = code_words(code_names(part["below"])), {}
    pairs = np.unique(np.stack([part["below"].values.ravel(), part["above"].values.ravel()]), axis=1)
    for below, above in (pair for pair in pairs.T.tolist() if pair[0] >= 0):
        is_theirs = (part["below"] == below) & (part["above"] == above)
        turns = is_theirs.cumsum("crossing").where(is_theirs, 0)
        for turn in range(1, int(turns.max()) + 1):
            values = part[variable].where(turns == turn).max("crossing", keep_attrs=True).rename(variable)
            borders[f"{names[below]} to {names[above]}" + f" ({turn})" * (turn > 1)] = values
    return borders


def draw_curves(ax: Axes, view: View, looks: Mapping[str, Any]) -> None:
    """Draw one plane of `contours`. If its borders are all there, the regimes between them are painted."""
    assert view.x and view.y
    answer, looks = view.data.compute(), dict(looks)
    cmap = looks.pop("cmap", None)
    for side, name in (("x", view.x), ("y", view.y)):
        grid = answer[f"{name}_grid"].rename(name)
        scales.set_up(ax, view.model, side, grid)  # type: ignore[arg-type]
        if not ax.collections:  # or it is drawn over a map, whose limits stay
            ax.set(**{f"{side}lim": (grid.min().item(), grid.max().item())})
    answer = answer if "curve" in answer.dims else answer.expand_dims("curve")
    answer = answer.isel(curve=answer[view.x].notnull().any("point").values)
    points = np.stack([answer[name].transpose("curve", "point").values for name in (view.x, view.y)], axis=-1)
    curves = [each[~np.isnan(each[:, 0])] for each in points]
    if not curves:
        return style.remark(ax, "no curve in this plane")
    if "level" in answer:
        labels = [view.setting(answer.attrs["of"], level) for level in answer["level"].values.tolist()]
    else:
        names = code_words(code_names(answer["left"]))
        sides = np.column_stack([answer["left"], answer["right"]]).astype(int)
        labels = [f"{names[left]} | {names[right]}" for left, right in sides.tolist()]
    is_over_a_map = bool(ax.collections or ax.images)
    is_whole = answer["complete"] and not record_of(answer).get("arguments", {}).get("between")
    if "left" in answer and not (is_over_a_map or ax.lines) and is_whole and _enclose(ax, curves):
        _paint_regimes(
            ax, curves, sides, code_colours(code_names(answer["left"]), cmap), names, looks.get("alpha")
        )
        is_over_a_map, labels = True, []
    kinds = list(dict.fromkeys(labels))
    colours = style.PALETTE * len(kinds) if cmap is None else spread_over(cmap, len(kinds))
    for at, curve in enumerate(curves):
        own: dict[str, Any] = {"color": "black", "linewidth": 0.9}
        if labels and not is_over_a_map:
            own = {
                "color": colours[kinds.index(labels[at])],
                "label": labels[at] if labels.index(labels[at]) == at else None,
            }
        ax.plot(*curve.T, **style.line_looks(own, looks))
    if labels and not is_over_a_map:
        legend(ax, below=True, ncols=min(len(kinds), 3))
    return None


def _enclose(ax: Axes, curves: list[np.ndarray]) -> bool:
    """Say whether every end of a curve meets another or the frame. Some borders may have been left out."""
    ends = (ax.transData - ax.transAxes).transform(
        np.array([each[[0, -1]] for each in curves]).reshape(-1, 2)
    )
    _, same, counts = np.unique(ends.round(9), axis=0, return_inverse=True, return_counts=True)
    is_met = counts[same.ravel()] > 1  # NumPy 2.0 gives a column
    return bool((is_met | (abs(ends - 0.5) > 0.5 - 1e-9).any(axis=1)).all())


def _paint_regimes(
    ax: Axes,
    curves: list[np.ndarray],
    sides: np.ndarray,
    colours: Mapping[int, Any],
    names: Mapping[int, str],
    alpha: float | None,
) -> None:
    """Give each region that the borders enclose the regime that they have on its side."""
    to_shares, is_free = ax.transData - ax.transAxes, np.ones((_PIXELS, _PIXELS), bool)
    votes = []
    for curve, codes in zip(curves, sides.tolist(), strict=True):
        points = to_shares.transform(curve) * (_PIXELS - 1)
        along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        dense = np.column_stack(
            [np.interp(np.linspace(0, along[-1], int(2 * along[-1]) + 2), along, each) for each in points.T]
        )
        is_free[_pixels(dense)] = False
        ahead = np.gradient(dense, axis=0)
        left = _ASIDE * ahead[:, ::-1] * [-1, 1] / np.maximum(np.hypot(*ahead.T), 1e-300)[:, None]
        votes += [(_pixels(dense + sign * left), code) for sign, code in zip((1, -1), codes, strict=True)]
    regions, count = ndimage.label(ndimage.binary_erosion(is_free, border_value=1))
    known = np.unique(sides).tolist()
    tally = np.zeros((count + 1, len(known)))
    for pixels, code in votes:
        np.add.at(tally[:, known.index(code)], regions[pixels], 1)
    tally[0] = 0  # the borders themselves, which take the nearest regime, as does a sliver with no vote
    nearest = ndimage.distance_transform_edt(
        tally.sum(axis=1)[regions] == 0, return_distances=False, return_indices=True
    )
    edges = (ax.transAxes - ax.transData).transform(np.linspace([0, 0], [1, 1], _PIXELS + 1))
    palette = ListedColormap([colours[code] for code in known])
    ax.grid(False)
    ax.pcolormesh(
        *edges.T,
        tally.argmax(axis=1)[regions[*nearest]],
        cmap=palette,
        vmin=-0.5,
        vmax=len(known) - 0.5,
        rasterized=True,
        alpha=alpha,
    )
    legend(ax, handles=[swatch(colours[code], names[code], alpha) for code in known], below=True)


def _pixels(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    across, up = points.round().astype(int).clip(0, _PIXELS - 1).T
    return up, across
