"""A rider's best powers, and the curves that were fitted to them."""

import numpy as np
from matplotlib.axes import Axes

from fastbreak.core.errors import InputError
from fastbreak.inputs.riders.curve import FITTED_S, TWO_PARAMETER_S, all_out_watts, within
from fastbreak.inputs.riders.efforts import duration_in_words
from fastbreak.inputs.riders.rider import FittedRider
from fastbreak.plots.legends import legend
from fastbreak.plots.style import BLUE, GREY, VERMILION, axes_or_new, literal

_TICKS_S = (1, 5, 15, 60, 300, 1200, 3600, 10_800)


def plot_rider(rider: FittedRider, *, ax: Axes | None = None) -> Axes:
    """Draw a rider's best mean power against its duration, with the fit and the two-parameter model.

    Args:
        rider: what `fit_rider` returns.
        ax: the axes to draw on. By default it makes new ones.

    Returns:
        The axes.

    Examples:
        >>> import fastbreak as fb
        >>> fb.plot_rider(fb.fit_rider("example")).figure.savefig("power.png")
    """
    if not isinstance(rider, FittedRider):
        raise InputError(f"rider is a {type(rider).__name__}, but must be what fit_rider returns")
    seconds, watts = within(rider.best_watts, 0)
    fitted = (seconds >= FITTED_S[0]) & (seconds <= FITTED_S[1])
    times = np.geomspace(seconds[0], seconds[-1], 200)
    curve = all_out_watts(times, rider.cp_watts, rider.w_prime_kj, rider.max_watts, rider.endurance or 1.0)
    ax = axes_or_new(ax, (7.5, 4.6))
    ax.plot(seconds[fitted], watts[fitted], "o", color=BLUE, label="best efforts")
    if not fitted.all():
        ax.plot(seconds[~fitted], watts[~fitted], "o", color=BLUE, fillstyle="none", label="not fitted")
    label = f"fit: CP {rider.cp_watts:.0f} W, W′ {rider.w_prime_kj:.1f} kJ, peak {rider.max_watts:.0f} W"
    label += f", endurance {rider.endurance:g}" + " (assumed)" * rider.endurance_assumed
    ax.plot(times, curve, color=VERMILION, label=label)
    if textbook := rider.two_parameter:
        cp_watts, w_prime_kj, span = (
            textbook["cp_watts"],
            textbook["w_prime_kj"],
            np.geomspace(*TWO_PARAMETER_S),
        )
        label = f"two-parameter: CP {cp_watts:.0f} W, W′ {w_prime_kj:.1f} kJ"
        ax.plot(span, cp_watts + 1000 * w_prime_kj / span, "--", color=GREY, label=label)
    ax.set(xscale="log", xlabel="duration", ylabel="best mean power (W)", title=literal(rider.name))
    ticks = [tick for tick in _TICKS_S if seconds[0] <= tick <= seconds[-1]] or [seconds[0], seconds[-1]]
    ax.set_xticks(ticks, list(map(duration_in_words, ticks)))
    ax.minorticks_off()
    ax.set_ylim(bottom=0)
    legend(ax)
    return ax
