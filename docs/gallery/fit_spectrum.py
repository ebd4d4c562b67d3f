"""The alloy and the linewidth, from a spectrum in two arrays. The measurement here is simulated."""

import numpy as np

import qwip_cli as qwip

spec = qwip.Spec(
    name="wafer",
    layer=[
        qwip.Layer(name="barrier", thickness_nm=30, material="AlGaAs", x=0.26),
        qwip.Layer(thickness_nm=5, material="GaAs", doping_cm2=4e11),
    ],
    physics={"temperature_K": 77},
    transport={"model": "emission-capture", "field_V_per_cm": 1e4},
    grid={"fineness": 0.5},
)
grown = qwip.spectrum(qwip.load(spec, settings={"layer.barrier.x": 0.245, "spectrum.linewidth_meV": 18})).spectrum
wavenumbers = np.linspace(800, 1600, 161)
signal = np.interp(wavenumbers, grown.wavenumber_per_cm, grown.responsivity_A_per_W)
signal = np.random.default_rng(1).normal(signal / signal.max(), 0.02)

bounds = {"layer.barrier.x": (0.2, 0.3), "spectrum.linewidth_meV": (8, 30)}
run = qwip.fit(spec, bounds, spectrum={"wavenumber_per_cm": wavenumbers, "response": signal})
print(run.fit.key, run.fit.value, "±", run.fit.error)
qwip.plot(run).savefig("fit_spectrum.png", dpi=110)
