"""The report's tables and lists, as plain text that the template escapes."""

import tomllib
from collections.abc import Sequence
from importlib.resources import files
from typing import NamedTuple

from qwip_cli.errors import Notice, is_footnote
from qwip_cli.physics.constants import MICRON, PER_CM2, PER_CM3
from qwip_cli.physics.structure.stack import Layer
from qwip_cli.records.key_figures import KeyFigure, key_figures
from qwip_cli.records.run import Run
from qwip_cli.records.views import device_names, each_once
from qwip_cli.spec.epitaxy import GrownSection
from qwip_cli.spec.schema.device import LayerSpec
from qwip_cli.stages.mask import mask_steps, with_mask
from qwip_cli.stages.overview import Overview


class FigureRow(NamedTuple):
    """One key figure of each device; None for a device that has no such figure."""

    label: str
    cells: list[KeyFigure | None]


class SectionRows(NamedTuple):
    """A section's heading, and the name, material, thickness and doping of each layer."""

    heading: str
    rows: list[tuple[str, str, str, str]]


def figure_rows(overviews: Sequence[Overview]) -> list[FigureRow]:
    figures = [key_figures(each.values) for each in overviews]
    labels = {name: each.label for own in sorted(figures, key=len, reverse=True) for name, each in own.items()}
    return [FigureRow(label, [own.get(name) for own in figures]) for name, label in labels.items()]


def _layer_row(given: LayerSpec, layer: Layer, is_contact: bool) -> tuple[str, str, str, str]:
    if given.material:
        material = given.compound.rounded.formula
    else:
        material = f"ideal: {layer.potential:.4g} meV, mass {layer.mass:.3g}"
    doping = ""
    if layer.donors:
        doping = f"{layer.donors / layer.doped_width / PER_CM3:.3g} cm⁻³"
        doping += f" in the middle {layer.doped_width:.4g} nm" if layer.doped_width < layer.thickness else ""
        doping += "" if is_contact else f" ({layer.donors / PER_CM2:.3g} cm⁻²)"
    return given.name or "", material, f"{layer.thickness:.5g}", doping


def _section_rows(section: GrownSection, role: str) -> SectionRows:
    layers = zip(section.structure.layers, section.structure.written.layers, strict=True)
    repeats = f"{section.repeats} times" if section.repeats > 1 else ""
    heading = ", ".join(filter(None, (section.name, "" if role in section.name else role, repeats)))
    return SectionRows(heading, [_layer_row(given, layer, section.is_contact) for given, layer in layers])


def layers(run: Run) -> list[SectionRows]:
    """From the substrate up. A spec that has only a period shows only that."""
    spec, structure = run.spec, run.settings.structure
    if not (spec.section or spec.contacts or (spec.coupler and not structure.ideal)):
        shown = [_section_rows(GrownSection("period", structure, spec.periods, False), "")]
    else:
        epitaxy = run.settings.epitaxy
        shown = [_section_rows(section, "removed") for section in epitaxy.removed]
        for number, section in enumerate(epitaxy.sections):
            wired = "wired contact" if spec.section and number in (epitaxy.wired or ()) else "contact"
            shown.append(_section_rows(section, wired if section.is_contact else ""))
    if not spec.section and spec.coupler and spec.coupler.kind == "grating":
        _, material, _, doping = shown[-1].rows[-1]
        etched = f"{MICRON * run.coupler.height_um:.4g}"
        shown[-1].rows.append(("for the grating's etch", material, etched, doping))
    return [SectionRows(f"{structure.substrate} substrate", []), *shown] if structure.knows_substrate else shown


def mask(run: Run) -> list[str]:
    """Sizes that were tuned are rounded, as a mask has them."""
    tuned = with_mask(run).spec.coupler
    sizes = {name: getattr(tuned, name, None) for name in ("period_um", "width_um", "depth_um", "metal_um")}
    rounded = {f"coupler.{name}": float(f"{size:.4g}") for name, size in sizes.items() if size}
    steps = mask_steps(run.changed(rounded), run.spectrum.peak_THz) if tuned and tuned.patterned else []
    return [text[0].upper() + text[1:] for text in (step.removeprefix("Mask: ") for step in steps)]


def notices(overviews: Sequence[Overview]) -> dict[str, list[Notice]]:
    """The warnings about the key figures, those about the curves alone, and the footnotes."""
    names = device_names([each.run for each in overviews])
    of_figures = each_once(dict(zip(names, (each.warnings for each in overviews), strict=True)))
    of_curves = each_once(dict(zip(names, (each.of_curves for each in overviews), strict=True)))
    return {
        "warnings": [each for each in of_figures if not is_footnote(each.code)],
        "curve_warnings": [each for each in of_curves if not is_footnote(each.code)],
        "footnotes": [each for each in (*of_figures, *of_curves) if is_footnote(each.code)],
    }


def trust_rows(overviews: Sequence[Overview]) -> list[tuple[str, list[str]]]:
    """For each key figure, how far it can be trusted. Where the devices' models differ, a text names its devices."""
    table = tomllib.loads(files(__package__).joinpath("trust.toml").read_text(encoding="utf-8"))
    found: dict[str, dict[str, list[str]]] = {}
    for device, each in zip(device_names([each.run for each in overviews]), overviews, strict=True):
        transport = each.run.spec.transport
        texts = table["any"] | table[transport.model] | table.get(f"{transport.model}-{transport.lifetimes}", {})
        for notice in each.run.design.warnings:
            if notice.code in ("unvalidated-material", "assumed-material"):
                texts = dict.fromkeys(texts, f"The warning {notice.code} applies.") | {"peak": notice.message}
        labels = {name: figure.label for name, figure in key_figures(each.values).items()}
        if each.run.spec.coupler and each.run.spec.coupler.patterned:
            labels["mask"] = "Mask"
        for name, label in labels.items():
            found.setdefault(label, {}).setdefault(texts[name], []).append(device)
    return [
        (label, [f"{', '.join(devices)}: {text}" if len(texts) > 1 else text for text, devices in texts.items()])
        for label, texts in found.items()
    ]
