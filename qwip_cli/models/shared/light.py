"""The light that a real detector meets, on a geometric grid of photon energies."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.shared.coupled import Coupled, susceptibilities
from qwip_cli.models.shared.coupler_notices import Peaks, coupler_notices
from qwip_cli.physics import constants as unit
from qwip_cli.physics.constants import Array, ComplexArray
from qwip_cli.physics.optics.absorption import absorbed_per_absorbance
from qwip_cli.physics.optics.light import Blackbody
from qwip_cli.physics.optics.peaks import bands_of, peak_of
from qwip_cli.physics.optics.photons import Photons
from qwip_cli.spec.settings import Settings
from qwip_cli.spec.wells import idle_absorbance

# meV beside a phonon band in which the substrate, which is not modelled, is still opaque.
_PHONON_MARGIN = 1.5
# In k_BT: how far below its threshold a well still radiates by Kirchhoff's law.
_RADIATING = 7.0
_KEPT = 4


def in_all_units(name: str, energy: Any) -> dict[str, Any]:
    return {
        f"{name}_THz": energy / unit.MEV_PER_THZ,
        f"{name}_um": unit.MEV_MICRON / energy,
        f"{name}_meV": energy,
        f"{name}_per_cm": energy / unit.MEV_PER_WAVENUMBER,
    }


def _total(absorbance: Array) -> Array:
    return np.asarray(np.atleast_2d(absorbance).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Light:
    """Spectra are on `photon`. An `absorbance` is (group, photon) for the wired groups of wells, or just (photon)."""

    settings: Settings
    photon: Array
    _coupled: dict[bytes, Coupled] = field(default_factory=dict)

    @cached_property
    def index(self) -> ComplexArray:
        return np.sqrt(self.settings.dielectric.permittivity(self.photon))

    def coupled(self, absorbance: Array) -> Coupled | None:
        """Wells of this absorbance in all, in the spec's [coupler] if it has one. The latest few are kept."""
        if self.settings.spec.coupler is None:
            return None
        assert self.settings.coupler, "the run is not ready"
        if (key := absorbance.tobytes()) not in self._coupled:
            if len(self._coupled) >= _KEPT:
                del self._coupled[next(iter(self._coupled))]
            self._coupled[key] = Coupled(self.settings, self.photon, np.atleast_2d(absorbance))
        return self._coupled[key]

    def absorbed_from_scene(self, absorbance: Array) -> Array:
        """`absorbed`, for the background."""
        coupled = self.coupled(absorbance)
        return coupled.reaching_from_scene if coupled else self.absorbed(absorbance)

    def optical_fields(self, absorbance: Array, absorption: Array, peak: float, whole: bool) -> dict[str, Any]:
        """The fields of a spectrum's record for the stack as a medium, and for any coupler."""
        settings, coupled = self.settings, self.coupled(absorbance)
        chi = susceptibilities(settings, self.photon, np.atleast_2d(absorbance))[settings.period_group]
        stack = settings.stack_medium.with_wells(self.photon, chi)
        of_stack = {"permittivity_xx": stack.along[:, 0], "permittivity_zz": stack.across[:, 0]}
        of_coupler = coupled.fields(absorption, peak, whole) if coupled else {}
        return {"coupling": self._coupling_name} | of_stack | of_coupler

    def absorbed(self, absorbance: Array) -> Array:
        """The share of a beam that a unit of absorbance takes, in a stack with this much in all."""
        if coupled := self.coupled(absorbance):
            return coupled.reaching
        request = self.settings.spec.spectrum
        coupling: str | float | Array = request.coupling
        if request.coupling_curve:
            frequencies, values = np.transpose(request.coupling_curve)
            coupling = np.interp(self.photon / unit.MEV_PER_THZ, frequencies, values, left=0.0, right=0.0)
        thickness = sum(film.thickness for film in self.settings.films if film.repeats)
        return absorbed_per_absorbance(
            _total(absorbance) + self._idle_absorbance, self.photon, self.index, thickness, coupling
        )

    @cached_property
    def _idle_absorbance(self) -> Array:
        return idle_absorbance(self.settings, self.photon)

    @property
    def _coupling_name(self) -> str:
        if coupler := self.settings.spec.coupler:
            return f"{coupler.kind} of {coupler.shape}" if coupler.patterned else coupler.kind
        request = self.settings.spec.spectrum
        return "from a curve" if request.coupling_curve else str(request.coupling)

    def coupling_notices(self, absorbance: Array, response: Array, peak: float) -> Iterator[Notice]:
        """Those of a coupler, or of a coupling curve. The stack's `response` has any scale, and this `peak`."""
        coupled, absorbance = self.coupled(absorbance), _total(absorbance)
        if coupled:
            lines = [peak_of(self.photon, absorbance, band) for band in self.bands(absorbance)]
            bare = response * (coupled.reaching > 0) / (coupled.reaching + 1e-300)
            yield from coupler_notices(coupled, Peaks(peak, self.peak(bare), lines))
        if curve := self.settings.spec.spectrum.coupling_curve:
            low, line, high = curve[0][0], self.peak(absorbance) / unit.MEV_PER_THZ, curve[-1][0]
            if not low < line < high:
                text = f"The wells absorb at {line:.4g} THz, but no light couples outside {low:.4g} to {high:.4g} THz."
                yield Notice("coupling-range", f"{text} Check the coupling's unit, or extend it.")

    def photons_of(self, source: Blackbody) -> Array:
        """The photons that arrive, per nm² and ps, shared out among the grid's points."""
        photon = self.photon
        energies, fluxes = source.quadrature(photon)
        below, share = np.divmod(np.interp(energies, photon, np.arange(photon.size)), 1)
        weights = np.bincount(below.astype(int), fluxes * (1 - share), photon.size + 1)
        weights += np.bincount(below.astype(int) + 1, fluxes * share, photon.size + 1)
        return weights[:-1].astype(float)

    @cached_property
    def background(self) -> Array:
        return self.photons_of(self.settings.blackbody)

    def exchange(self, lattice: float, threshold: float) -> Photons:
        """The background, and what the wells radiate back through the same cone and filter at the `lattice`'s K.

        By Kirchhoff's law that is what they would absorb from a scene as warm as they are. But a cold well has too
        few electrons at its `threshold`, meV, to radiate in a line's far tail. There, what it radiates beyond the
        scene's own photons falls with Boltzmann's factor. Eq. (O9).
        """
        planck = self.photons_of(replace(self.settings.blackbody, temperature=lattice))
        supply = np.exp(np.minimum((self.photon - threshold) / (unit.BOLTZMANN * lattice) + _RADIATING, 0))
        returned = np.minimum(planck, self.background)
        return Photons(self.background, returned + (planck - returned) * supply)

    @cached_property
    def background_slope(self) -> Array:
        """Its rise for each kelvin of the scene."""
        scene = self.settings.blackbody
        step = 1e-4 * scene.temperature
        warmer, colder = (
            self.photons_of(replace(scene, temperature=scene.temperature + each)) for each in (step, -step)
        )
        return (warmer - colder) / (2 * step)

    def bands(self, spectrum: Array) -> list[slice]:
        """The strongest first. Where the index vanishes beside a phonon, any tail becomes a spike; that counts less."""
        return bands_of(spectrum, np.minimum(np.abs(self.index) ** 2 / self.settings.dielectric.optical, 1))

    def peak(self, spectrum: Array) -> float:
        return peak_of(self.photon, spectrum, self.bands(spectrum)[0])

    def axes(self) -> dict[str, Any]:
        """The grid as the fields of a spectrum's record."""
        names = ("frequency_THz", "wavelength_um", "energy_meV", "wavenumber_per_cm")
        return dict(zip(names, in_all_units("", self.photon).values(), strict=True))

    def lines(self, energies: Array, absorption: Array, responsivity: Array) -> dict[str, Array]:
        """The fields of a spectrum's record for lines at these energies."""
        return in_all_units("line", energies) | {
            "line_absorption": np.interp(energies, self.photon, absorption),
            "line_responsivity_A_per_W": np.interp(energies, self.photon, responsivity),
        }

    def phonon_notices(self, peak: float) -> Iterator[Notice]:
        materials = self.settings.structure.materials
        for low, high in sorted({band for material in materials for band in material.phonon_bands}):
            if low - _PHONON_MARGIN < peak < high + _PHONON_MARGIN:
                text = f"The peak at {peak:.1f} meV is in or beside the phonon band at {low:.1f} to {high:.1f} meV"
                text += ", where the substrate is opaque. That is not modelled."
                yield Notice("reststrahlen", f"{text} Move the peak out of that band.")
