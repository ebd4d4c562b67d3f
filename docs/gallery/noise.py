"""The dark noise, from Johnson's at low bias to generation and recombination at a working one."""

import matplotlib.pyplot as plt
import numpy as np
from scipy.constants import e, k

import qwip_cli as qwip

kelvin, area_cm2 = 77, 0.04**2
spec = qwip.Spec(
    periods=50,
    layer=[
        qwip.Layer(thickness_nm=50, material="AlGaAs", x=0.26),
        qwip.Layer(thickness_nm=4.8, material="GaAs", doping_cm2=4e11),
    ],
    transport={"model": "emission-capture", "area_um2": area_cm2 * 1e8},
    background={"fov_deg": 0},
    sweep={"temperature_K": kelvin, "bias_V": np.geomspace(3e-3, 3, 10)},
)
found = qwip.sweep(spec).sweep.to_xarray().sel(temperature_K=kelvin)
amperes = found.dark_A_per_cm2 * area_cm2

figure, axes = plt.subplots(figsize=(5, 3.5), layout="constrained")
axes.loglog(found.bias_V, found.noise_A_per_rtHz, "o", label="qwip")
axes.loglog(found.bias_V, np.sqrt(4 * k * kelvin * amperes / found.bias_V), label="√(4kT·I/V)")
axes.loglog(found.bias_V, np.sqrt(4 * e * found.gain * amperes), label="√(4e·g·I)")
axes.set(xlabel="Bias (V)", ylabel="Noise (A/√Hz)")
axes.legend()
figure.savefig("noise.png", dpi=110)
