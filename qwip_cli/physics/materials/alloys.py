"""The values of the built-in semiconductors at a temperature."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

from qwip_cli.physics.constants import CM_PER_S, COULOMB, COULOMB_PER_M2, PASCAL
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.kane import Kane
from qwip_cli.physics.materials.library import library
from qwip_cli.physics.materials.permittivity import Phonon
from qwip_cli.physics.materials.strain import Deformation


@dataclass(frozen=True)
class Material:
    """A semiconductor's values, in meV and nm. `edge` is measured from that of GaAs, and `valleys` from `edge`."""

    edge: float
    mass: float
    kane: Kane | None = None
    static: float = 12.9
    optical: float = 12.9
    lattice: float | None = None
    phonons: tuple[Phonon, ...] = ()
    valleys: tuple[tuple[str, float], ...] = ()
    indirect: bool = False
    acoustic_potential: float = 0.0
    stiffness: float = 0.0  # density times the square of the speed of sound, meV/nm³
    sound_speed: float = 0.0  # longitudinal, nm/ps
    transverse_speed: float = 0.0
    piezoelectric: float = 0.0  # e·e14/ε, the force that a unit of shear gives an electron, meV/nm
    mixing: tuple[tuple[float, float], ...] = ()  # x(1 - x) and the alloy potential of each pair of binaries
    stiffness_ratio: float = 0.46  # -ε⊥/2ε∥: c12/c11, or c13/c33 in wurtzite. The default is that of GaAs
    lattice_c: float | None = None  # in wurtzite, where `lattice` is a
    polarisation: float = 0.0  # spontaneous and piezoelectric, along [0001], in e per nm²

    def disorder(self, potential: float | None) -> float:
        """Σ δV²·x(1 - x) times the volume of one cation. A `potential` replaces each pair's δV."""
        squares = sum(share * (own if potential is None else potential) ** 2 for share, own in self.mixing)
        lattice = self.lattice or 0.0
        return squares * (math.sqrt(3) * lattice**2 * self.lattice_c if self.lattice_c else lattice**3) / 4

    @property
    def phonon_bands(self) -> list[tuple[float, float]]:
        """From the transverse to the longitudinal phonon, for each mode of more than a trace."""
        return [(each.transverse, each.longitudinal) for each in self.phonons if each.share >= 0.1]


def describe_offset(rule: str | float) -> str:
    if rule == "two-band":
        return f"{rule} ({library()['two_band']['share'][0]:.0%} of the bowed gap difference)"
    slope = library()["offset"].get(rule, [rule])[0]
    if isinstance(slope, str):
        return f"{rule} (from the gaps and valence-band offsets)"
    return f"{slope:g}·x eV" + (f" ({rule})" if isinstance(rule, str) else "")


def _bowing(alloy: dict[str, Any], quantity: str, x: float) -> float:
    return float(alloy.get(quantity, [0.0])[0] + x * alloy.get(f"{quantity}_per_x", [0.0])[0])


def _algaas_offset(rule: str | float, x: float) -> float:
    """The conduction edge of AlGaAs above GaAs, eV, by an empirical rule."""
    data = library()
    if rule != "two-band":
        return float(data["offset"].get(rule, [rule])[0] * x)
    two_band, bowing = data["two_band"], _bowing(data["alloy"]["AlGaAs"], "gap", x)
    return float(two_band["share"][0] * (two_band["slope"][0] * x - x * (1 - x) * bowing))


def _mixed(binaries: dict[str, float], quantity: str) -> float:
    """Σ w_i·B_i - Σ w_i·w_j·C_ij: the binaries' values, less the bowing of each pair's ternary. Eq. (S1)."""
    data = library()
    value = sum(share * data["binary"][end][quantity][0] for end, share in binaries.items())
    for alloy in data["alloy"].values():
        first, second, *third = alloy["ends"]
        if first in binaries and second in binaries and not third:
            value -= binaries[first] * binaries[second] * _bowing(alloy, quantity, binaries[first])
    return float(value)


def lattice(compound: Compound) -> float:
    return _mixed(compound.binaries, "lattice")


def _edge(binaries: dict[str, float]) -> float:
    """The conduction edge from the gap and the valence-band offset, eV."""
    return _mixed(binaries, "gap") + _mixed(binaries, "valence")


def _kane(binaries: dict[str, float], temperature: float) -> Kane:
    """With the gap by Varshni's law."""
    ends = [(library()["binary"][end], share) for end, share in binaries.items()]
    shrinkage = sum(
        share * end["varshni_alpha"][0] * temperature**2 / (temperature + end["varshni_beta"][0]) for end, share in ends
    )
    gap, split_off, kane_energy = (_mixed(binaries, each) for each in ("gap", "split_off", "kane_energy"))
    return Kane(1e3 * (gap - shrinkage), 1e3 * split_off, 1e3 * kane_energy)


def deformation(compound: Compound) -> Deformation:
    value = partial(_mixed, compound.binaries)
    return Deformation(1e3 * value("a_c"), 1e3 * value("a_v"), 1e3 * value("b"), value("c12") / value("c11"))


def _strained(material: Material, compound: Compound, strain: float, temperature: float, mass_at: float) -> Material:
    """The band-edge mass changes as the three-band formula does from the relaxed gaps at 0 K to those at `mass_at`."""
    potentials, kane_at = deformation(compound), partial(_kane, compound.binaries)
    change = potentials.strained(kane_at(mass_at), strain).valence_term(0.0) - kane_at(0.0).valence_term(0.0)
    return replace(
        material,
        edge=material.edge + potentials.edge_shift(strain),
        mass=1 / (1 / material.mass + change),
        kane=potentials.strained(kane_at(temperature), strain),
        valleys=tuple((name, height - potentials.edge_shift(strain)) for name, height in material.valleys),
    )


def _relaxed(binaries: dict[str, float], edge: float, temperature: float) -> Material:
    """What all crystals have, for an `edge` in eV."""
    data, value = library(), partial(_mixed, binaries)
    ends = [(data["binary"][end], share) for end, share in binaries.items()]
    # GPa: the mean over all directions.
    shear_modulus = (value("c11") - value("c12") + 3 * value("c44")) / 5
    return Material(
        edge=1e3 * edge,
        mass=value("mass"),
        kane=_kane(binaries, temperature),
        static=value("static"),
        optical=value("optical"),
        lattice=value("lattice"),
        phonons=tuple(
            Phonon(1e3 * end["phonon_to"][0], 1e3 * end["phonon_lo"][0], 1e3 * data["phonon"]["damping"][0], share)
            for end, share in ends
            if share
        ),
        acoustic_potential=1e3 * value("acoustic_potential"),
        stiffness=value("density") * value("sound_speed") ** 2 * PASCAL,
        sound_speed=100 * CM_PER_S * value("sound_speed"),
        transverse_speed=100 * CM_PER_S * math.sqrt(1e9 * shear_modulus / value("density")),
        piezoelectric=COULOMB * value("e14") * COULOMB_PER_M2 / value("static"),
        stiffness_ratio=value("c12") / value("c11"),
        mixing=tuple(
            (math.prod(binaries.get(end, 0.0) for end in alloy["ends"]), 1e3 * alloy["alloy_potential"][0])
            for alloy in data["alloy"].values()
            if "alloy_potential" in alloy
        ),
    )


def _nitride(compound: Compound, temperature: float, strained_on: str | None) -> Material:
    """Its band offset is a measured, strained one, so strain only polarises it. Eq. (S13).

    P = P_sp + 2·d31·(c11 + c12 - 2·c13²/c33)·ε∥. As on InP, the mass follows the gap.
    """
    binaries, value = compound.binaries, partial(_mixed, compound.binaries)
    strain = lattice(Compound(strained_on)) / lattice(compound) - 1 if strained_on else 0.0
    biaxial_modulus = value("c11") + value("c12") - 2 * value("c13") ** 2 / value("c33")
    # pm/V times GPa is mC/m².
    piezoelectric = 2e-3 * value("d31") * biaxial_modulus * strain
    change = _kane(binaries, temperature).valence_term(0.0) - _kane(binaries, 0.0).valence_term(0.0)
    return replace(
        _relaxed(binaries, _edge(binaries) - _edge({"GaN": 1.0}), temperature),
        mass=1 / (1 / value("mass") + change),
        stiffness_ratio=value("c13") / value("c33"),
        lattice_c=value("lattice_c"),
        polarisation=(value("spontaneous") + piezoelectric) * COULOMB_PER_M2,
    )


@lru_cache(maxsize=512)
def built_in(
    compound: Compound, offset_rule: str | float, temperature: float, strained_on: str | None = None
) -> Material:
    """A built-in material, relaxed or on a substrate. Its gap follows temperature; but on GaAs, its mass does not.

    An empirical rule places AlGaAs on GaAs, its slight strain included. The edge and the strain of any other
    material are then measured from the AlGaAs with as much aluminium.
    """
    if compound.is_nitride:
        return _nitride(compound, temperature, strained_on)
    data, binaries = library(), compound.binaries
    value = partial(_mixed, binaries)
    aluminium = 0.0 if offset_rule == "vurgaftman" or compound.is_antimonide else binaries.get("AlAs", 0.0)
    reference = Compound("AlGaAs", aluminium)
    edge = _edge(binaries) - _edge(reference.binaries) + (aluminium and _algaas_offset(offset_rule, aluminium))
    valleys = tuple((name, 1e3 * (value(f"gap_{name}") - value("gap"))) for name in "XL")
    direct_up_to = data["alloy"]["AlGaAs"]["indirect_above"][0]
    # An antimonide barrier is always indirect, and is judged by where its valleys lie.
    is_indirect = min(height for _, height in valleys) < 0 and not compound.is_antimonide
    is_indirect &= not 0 < binaries.get("AlAs", 0.0) <= direct_up_to
    relaxed = replace(_relaxed(binaries, edge, temperature), valleys=valleys, indirect=is_indirect)
    if strained_on is None:
        return relaxed
    strain = lattice(reference if aluminium else Compound(strained_on)) / lattice(compound) - 1
    if strained_on != "GaAs":
        return _strained(relaxed, compound, strain, temperature, mass_at=temperature)
    return _strained(relaxed, compound, strain, temperature, mass_at=0.0) if strain else relaxed
