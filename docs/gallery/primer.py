"""The labelled band diagram of the primer."""

import matplotlib.pyplot as plt
import numpy as np

import qwip_cli as qwip

well = [qwip.Layer(thickness_nm=22, material="AlGaAs", x=0.26), qwip.Layer(thickness_nm=5.6, material="GaAs")]
spec = qwip.Spec(layer=well * 3, transport={"model": "emission-capture", "field_V_per_cm": 8e3})
found = qwip.spectrum(spec).spectrum
z, edge = found.z_nm, found.band_edge_meV
period, drop = 27.6, 0.8 * 27.6
centre, (ground, excited) = z[found.probability_per_nm[0].argmax()], found.state_meV[:2]

figure, axes = plt.subplots(figsize=(8, 4.2), layout="constrained")
axes.plot(z, edge, color="black")
for n in range(3):
    for level, colour in ((ground, "C0"), (excited, "C1")):
        axes.hlines(level - n * drop, centre + n * period - 4, centre + n * period + 4, color=colour, linewidth=2.5)


def arrow(start, end, colour, text, place):
    axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "color": colour, "linewidth": 1.8})
    axes.text(*place, text, color=colour, va="center")


last, top = centre + 2 * period, float(np.max(edge))
arrow((centre, ground), (centre, excited), "C3", "1. A photon lifts\nan electron", (centre + 4, ground + 70))
arrow((centre + 2, excited + 12), (last - 2, top - drop), "C2", "2. It escapes and drifts", (centre + 17, top + 10))
arrow((last, top - drop), (last, ground - 2 * drop), "C4", "3. A well\ncaptures it", (last + 4, ground + 30))
axes.text(centre + 5, ground, "Ground level", color="C0", va="center")
axes.text(centre - 4, excited - 18, "Excited\nlevel", color="C1", ha="right", va="center")
axes.text(centre + 1.5 * period, ground + 20, "Barrier\n(AlGaAs)", ha="center")
axes.text(centre + period, -drop - 18, "Well (GaAs)", ha="center")
axes.set(xlabel="Position along the growth direction (nm)", ylabel="An electron's energy (meV)", ylim=(-65, top + 30))
figure.savefig("primer.png", dpi=110)
