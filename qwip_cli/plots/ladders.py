"""The one figure that compares ladders with a single level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from qwip_cli.plots.currents import TEMPERATURE
from qwip_cli.plots.style import COLOURS, CURRENT, above_floor, panels
from qwip_cli.studies.ladders import INTENSITIES, Ladder, winning_from


def comparison(ladders: Sequence[Ladder]) -> Figure:
    figure, (dark, nep, ratio, wins) = panels(4, columns=2)
    single = ladders[0]
    for count, (each, colour) in enumerate(zip(ladders, COLOURS * 2, strict=False), 1):
        label = f"{count} level{'s' * (count > 1)}"
        dark.semilogy(each.temperatures, above_floor(each.dark), color=colour, label=label)
        nep.semilogy(each.temperatures, each.by_temperature[:, 0], color=colour)
        ratio.loglog(INTENSITIES, above_floor(each.nominal[1:]), color=colour)
        if count > 1:
            intensities = np.array(list(map(winning_from, each.by_temperature, single.by_temperature)))
            wins.plot(each.temperatures, np.maximum(intensities, INTENSITIES[0]), "o-", color=colour, markersize=3)
    dark.set(xlabel=TEMPERATURE, ylabel=CURRENT, title="Dark current")
    dark.set_ylim(bottom=max(dark.get_ylim()[0], 1e-18))
    dark.legend()
    nep.set(xlabel=TEMPERATURE, ylabel="NEP (W/√Hz)", title="A weak signal")
    working = single.run.settings.structure.temperature
    ratio.set(xlabel="Intensity (W/cm²)", ylabel="Signal-to-noise ratio in 1 Hz", title=f"Any signal, at {working:g} K")
    wins.set(xlabel=TEMPERATURE, ylabel="Intensity (W/cm²)", title="Above this, the ladder wins", yscale="log")
    wins.text(0.98, 0.08, "in any light", transform=wins.transAxes, ha="right")
    wins.set_xlim(nep.get_xlim())
    return figure
