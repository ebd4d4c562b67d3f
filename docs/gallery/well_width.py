"""A wider well traps its second level, and the response falls."""

import matplotlib.pyplot as plt
import numpy as np

import qwip_cli as qwip

spec = qwip.Spec(
    layer=[
        qwip.Layer(thickness_nm=40, material="AlGaAs", x=0.26),
        qwip.Layer(name="well", thickness_nm=5, material="GaAs", doping_cm2=4e11),
    ],
    transport={"model": "emission-capture", "field_V_per_cm": 1e4},
    scan={"vary": {"layer.well.thickness_nm": np.linspace(4, 6.5, 11)}, "outputs": ["spectrum"]},
)
found = qwip.scan(spec).scan.to_xarray()

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
left.plot(found["layer.well.thickness_nm"], found.peak_um, "o-")
left.set(xlabel="Well width (nm)", ylabel="Peak (µm)")
right.plot(found["layer.well.thickness_nm"], found.peak_responsivity_A_per_W, "o-")
right.set(xlabel="Well width (nm)", ylabel="Peak responsivity (A/W)")
figure.savefig("well_width.png", dpi=110)
