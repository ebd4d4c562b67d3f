"""A standard 8.5 µm QWIP, from its layers to a datasheet."""

import numpy as np

import qwip_cli as qwip

spec = qwip.Spec(
    name="standard",
    periods=50,
    layer=[
        qwip.Layer(thickness_nm=50, material="AlGaAs", x=0.26),
        qwip.Layer(thickness_nm=4.8, material="GaAs", doping_cm2=4e11),
    ],
    physics={"temperature_K": 77},
    transport={"model": "emission-capture", "bias_V": 2.5},
    sweep={"temperature_K": np.linspace(50, 110, 13)},
)
run = qwip.tblip(spec)
print(f"Peak {run.tblip.peak_um:.2f} µm, T_blip {run.tblip.tblip_K:.1f} K")
qwip.plot(run, "datasheet").savefig("datasheet.png", dpi=110)
