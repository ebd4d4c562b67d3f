"""ErwinJr2's JSON: one period, in its layouts before and after version 210330."""

from pathlib import Path

from qwip_cli.formats.importers.common import Import
from qwip_cli.spec.fields import finite


def read(path: Path) -> Import:
    found = Import(path)
    with found.reading("ErwinJr2"):
        data = found.json()
        if data["FileType"] != "ErwinJr2 Data File":
            raise ValueError(f"its FileType is {data['FileType']!r}")
        if int(data["Version"]) >= 210330:
            scalars = layers = data["QCLayers"]
            alloys = scalars["MaterialDefs"]
        else:
            scalars, layers, alloys = data, data["QC Layers"], data["Materials"]
        if scalars["Substrate"] not in ("GaAs", "InP", "InAs", "GaSb"):
            raise found.refusal(
                "Substrate", f"{scalars['Substrate']} is not modelled. qwip has GaAs, InP, InAs and GaSb."
            )
        found.spec["substrate"] = scalars["Substrate"]
        # The fraction is Al in AlGaAs, In in InGaAs and AlInAs, and As in the antimonides, as in our own names.
        defined = dict(enumerate(zip(alloys["Compostion"], alloys["Mole Fraction"], strict=True)))
        rows = zip(layers["Material"], layers["Width"], layers["Doping"], strict=True)
        for number, (index, width, doping) in enumerate(rows, 1):
            if index not in defined:
                raise found.refusal(f"layer {number}", f"material {index} is not defined. Correct its index.")
            name, x = defined[index]
            found.add_layer(
                f"layer {number}", name, finite(x), finite(width) / 10, {"doping_cm3": finite(doping) * 1e17}
            )
        found.set_conditions(scalars.get("Temperature"), finite(scalars.get("EField", 0)) * 1e3)
        cores = [each["period"] for each in data.get("Waveguide", {}).get("custom", {}).values() if "period" in each]
        if cores:
            # The active core is the one whose period, in Å, is that of the layers.
            found.spec["periods"] = min(cores, key=lambda core: abs(finite(core[0]) - sum(layers["Width"])))[1]
            found.assumed("The number of periods is that of the waveguide's active core.")
        if "Repeats" in scalars:
            found.dropped("Repeats is the solver's window, and not the number of periods grown; it is left out.")
    found.assumed("The AlGaAs offset is qwip's default; for ErwinJr2's, set physics.band_offset = \"vurgaftman\".")
    found.dropped("Solver settings, interface roughness and the waveguide's layers are left out.")
    return found
