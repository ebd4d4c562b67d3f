"""A step in the well makes the peak move with the sign of the bias."""

import qwip_cli as qwip

spec = qwip.Spec(
    name="step well",
    layer=[
        qwip.Layer(thickness_nm=40, material="AlGaAs", x=0.28),
        qwip.Layer(thickness_nm=3, material="GaAs", doping_cm2=3e11),
        qwip.Layer(thickness_nm=3.5, material="AlGaAs", x=0.14),
    ],
    physics={"temperature_K": 60},
    transport={"model": "emission-capture", "field_V_per_cm": 2.5e4},
)
qwip.plot(qwip.spectrum(spec)).savefig("step_well.png", dpi=110)
