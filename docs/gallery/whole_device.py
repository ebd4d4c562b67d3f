"""A QWIP as it is grown and lit: between its contacts, under a grating."""

import matplotlib.pyplot as plt
import numpy as np

import qwip_cli as qwip

mesa = qwip.Spec(
    periods=12,
    layer=[
        qwip.Layer(thickness_nm=45, material="AlGaAs", x=0.26),
        qwip.Layer(thickness_nm=4.8, material="GaAs", doping_cm2=4e11),
    ],
    physics={"temperature_K": 77},
    transport={"model": "emission-capture", "bias_V": 0.6},
    contacts={"doping_cm3": 1e18, "top_nm": 300},
)
grating = {"coupler": {"kind": "grating", "shape": "lines"}}
facet, lines = (qwip.spectrum(qwip.load(mesa, settings=each)).spectrum for each in ({}, grating))

figure, (edge, field, response) = plt.subplots(1, 3, figsize=(11, 3.2), layout="constrained")
edge.plot(facet.device_z_nm, facet.lit_band_edge_meV, linewidth=1)
edge.set(xlabel="z (nm)", ylabel="Band edge (meV)", title="From contact to contact")

x, half = lines.section_x_um, lines.section_intensity
brightest = np.percentile(half, 99)
field.pcolormesh(
    np.r_[-x[::-1], x], lines.section_depth_um, np.r_[half[::-1], half].T, shading="gouraud", vmax=brightest
)
field.set(xlabel="x (µm)", ylabel="Height over the substrate (µm)", title="$|E_z|^2$ under a grating of lines")

for found, label in ((facet, "45° facet"), (lines, "grating")):
    response.plot(found.wavelength_um, found.responsivity_A_per_W, label=label)
response.set(xlabel="Wavelength (µm)", ylabel="Responsivity (A/W)", xlim=(6.5, 10.5), title="At 77 K and 0.6 V")
response.legend()
figure.savefig("whole_device.png", dpi=110)
