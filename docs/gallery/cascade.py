"""The levels of a cascade detector, down which its photoelectrons hop."""

import qwip_cli as qwip

layers = []
for well, barrier in [(6.0, 6.0), (1.5, 5.0), (2.2, 4.5), (3.0, 4.0), (4.0, 4.5)]:
    donors = 0 if layers else 3e11
    layers.append(qwip.Layer(thickness_nm=well, material="GaAs", doping_cm2=donors))
    layers.append(qwip.Layer(thickness_nm=barrier, material="AlGaAs", x=0.33))

run = qwip.states(qwip.Spec(name="cascade", layer=layers, physics={"temperature_K": 80}))
print("Lifetimes, ps:", run.states.lifetime_ps[1:].round(2))
qwip.plot(run).savefig("cascade.png", dpi=110)
