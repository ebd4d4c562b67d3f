"""A device as it may come out of the reactor, with the errors of [tolerance]."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from qwip_cli.formats.text import Table
from qwip_cli.models.table import model_of, traits_of
from qwip_cli.physics.constants import V_PER_CM, Array
from qwip_cli.records.run import Run
from qwip_cli.spec.contacts import contact_layers, contacts_table
from qwip_cli.spec.fields import as_toml_values
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.stages.design import design
from qwip_cli.studies.keys import with_fixed_coupler

# The aluminium of InGaAlAs errs by itself, as much as any alloy. Only a device that holds some has that kind.
_KINDS = ("thickness", "alloy", "doping", "aluminium")
_COUPLER_SIZES = ("period_um", "width_um", "depth_um", "metal_um")
SCOPES = ("run", "layer")


def _with_errors(spec: Spec, layer: LayerSpec, errors: Array, floor: float) -> Table:
    """A layer with these relative errors, one of each kind. An ideal one's edge errs by its height over `floor`."""
    thickness, alloy, doping, *aluminium = (1 + errors).tolist()
    table = layer.model_dump(exclude_none=True)
    for key, factor in (
        ("thickness_nm", thickness),
        ("doped_nm", thickness),
        ("doping_cm3", doping),
        ("doping_cm2", doping),
    ):
        if key in table:
            table[key] *= max(factor, 0.01)
    compound = layer.compound.settled
    if compound.x is not None and compound.formula not in spec.material:
        table["x"] = min(compound.x * max(alloy, 0.0), 1.0)
        if compound.y:
            table["y"] = min(compound.y * max(aluminium[0], 0.0), 1 - table["x"])
    elif layer.potential_meV is not None:
        table["potential_meV"] += (alloy - 1) * (layer.potential_meV - floor)
    return table


def grown_layers(spec: Spec) -> list[LayerSpec]:
    """Those that err by themselves: the period's, or those of all a wafer's sections."""
    return [layer for section in spec.section for layer in section.layer] or list(spec.layer)


def _grown(run: Run, errors: Array) -> dict[str, Any]:
    """The settings of the wafer with these relative errors, (kind, layer)."""
    spec, floor = run.spec, run.settings.structure.written.floor
    tables = (_with_errors(spec, layer, own, floor) for layer, own in zip(grown_layers(spec), errors.T, strict=True))
    if not spec.section:
        return {"layer": list(tables)}
    return {"section": [each | {"layer": list(islice(tables, len(each["layer"])))} for each in run.given["section"]]}


def _held_fixed(run: Run) -> Run:
    """The device as layers, at the nominal temperature and bias whatever the defaults would become."""
    settings = run.settings
    fixed: dict[str, Any] = {"physics.temperature_K": settings.structure.temperature}
    if run.spec.finite and not run.spec.section:
        fixed["contacts"] = contacts_table(run.spec, settings.structure)
    if settings.force is None and traits_of(run).bias_follows_layers:
        fixed["transport.field_V_per_cm"] = model_of(run).force / V_PER_CM
    given = run.as_layers()
    if run.spec.section:
        # Wells that were written out err together, as those of a repeated section do.
        layout = run.revised(replace(run.draft, given=given)).spec.layout
        assert layout
        fixed["section"] = as_toml_values(layout.sections)
        fixed["transport.between"] = layout.wired and [number + 1 for number in layout.wired]
    return with_fixed_coupler(design(run.revised(replace(run.draft, given=given)).changed(fixed)))


class Wafers:
    """A wafer is the settings that make it from `base`. `sigmas` are the relative errors, (kind, scope)."""

    def __init__(self, run: Run) -> None:
        self.base, request = _held_fixed(run), run.spec.tolerance
        self.kinds = _KINDS if any(layer.y for layer in grown_layers(self.base.spec)) else _KINDS[:-1]
        keys = [kind.replace("aluminium", "alloy") for kind in self.kinds]
        self.sigmas = np.array([[getattr(request, f"{key}_{scope}_percent") / 100 for scope in SCOPES] for key in keys])

    def grown(self, errors: Array) -> dict[str, Any]:
        return _grown(self.base, errors)

    def sample(self, index: int) -> dict[str, Any]:
        """Each has its own seed, and its run-wide errors are the same for any device."""
        spec, count = self.base.spec, len(self.kinds)
        random = np.random.default_rng([spec.tolerance.seed, index])
        run_wide = self.sigmas[:, :1] * random.standard_normal((count, 1))
        wafer = self.grown(run_wide + self.sigmas[:, 1:] * random.standard_normal((count, len(grown_layers(spec)))))
        if spec.finite and not spec.section:
            doping = _KINDS.index("doping")
            factors = np.maximum(1 + run_wide[doping] + self.sigmas[doping, 1] * random.standard_normal(2), 0.01)
            contacts = zip(("bottom", "top"), contact_layers(spec, self.base.settings.structure), factors, strict=True)
            wafer |= {f"contacts.{end}_doping_cm3": (each.doping_cm3 or 0) * factor for end, each, factor in contacts}
            wafer["contacts.doping_cm3"] = None
        if spec.coupler and spec.coupler.patterned:
            sizes = spec.coupler.model_dump(include=set(_COUPLER_SIZES), exclude_none=True)
            errors = spec.tolerance.coupler_percent / 100 * random.standard_normal(len(sizes))
            sizes = {
                name: size * max(1 + error, 0.01)
                for (name, size), error in zip(sizes.items(), errors.tolist(), strict=True)
            }
            sizes["width_um"] = min(sizes["width_um"], sizes["period_um"])
            wafer |= {f"coupler.{name}": size for name, size in sizes.items()}
        return wafer
