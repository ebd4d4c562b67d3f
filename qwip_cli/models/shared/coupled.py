"""Wells of one absorbance in their coupler: the light that reaches them, and where the rest goes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from qwip_cli.physics.constants import MICRON, Array, ComplexArray
from qwip_cli.physics.optics.couplers import lit
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.geometry import METAL, SUBSTRATE
from qwip_cli.physics.optics.couplers.media import vacuum_wavenumber, well_susceptibility
from qwip_cli.spec.coupler import contact_permittivity
from qwip_cli.spec.settings import Settings

# A patterned cell is solved at no more photons than this, near its line and in the rest of its band: under a beam, and
# under the scene, whose spectrum is summed. grid.fineness above one raises them.
_BEAM_PHOTONS, _SCENE_PHOTONS, _NEAR_LINE = (300, 300), (150, 50), 1.3
# Beyond its bands, it acts as in this share of the band at that end.
_END = 0.1


def susceptibilities(settings: Settings, photon: Array, absorbances: Array) -> ComplexArray:
    """(group, photon), for the `absorbances` of the wired groups of wells."""
    host, pairs = settings.dielectric.permittivity(photon), zip(absorbances, settings.wired_groups, strict=True)
    return np.array([well_susceptibility(photon, each, group.film.thickness, host) for each, group in pairs])


def group_of(settings: Settings, heights: Array) -> np.ndarray:
    """The number of the wired group that lies nearest to each of these heights above the substrate, nm."""
    gaps = [(below.start + below.film.thickness + above.start) / 2 for below, above in pairwise(settings.wired_groups)]
    return np.searchsorted(gaps, heights)


def _solved_photons(coupler: Coupler, photon: Array, most: tuple[int, int]) -> np.ndarray:
    """The places on a grid at which Maxwell's equations are solved."""
    if not coupler.meshes:
        return np.arange(photon.size)
    in_band = np.arange(*np.searchsorted(photon, coupler.band))
    near = np.abs(np.log(photon[in_band] / coupler.line)) < math.log(_NEAR_LINE)
    parts = zip((in_band[near], in_band[~near]), most, strict=True)
    thinned = [part[:: 1 + int(part.size / count / max(coupler.fineness, 1))] for part, count in parts]
    return np.sort(np.concatenate(thinned))


def _of_scene(coupler: Coupler, photon: Array, chi: ComplexArray) -> Array:
    return coupler.of_scene(photon, chi)[None]


@dataclass(frozen=True, eq=False)
class Coupled:
    """`absorbances` are those of the wired groups of wells, (group, photon). Spectra are on `photon`."""

    settings: Settings
    photon: Array
    absorbances: Array

    @cached_property
    def absorbance(self) -> Array:
        return np.asarray(self.absorbances.sum(axis=0))

    @property
    def coupler(self) -> Coupler:
        """That of the main band."""
        return self.settings.couplers[0]

    @cached_property
    def susceptibility(self) -> ComplexArray:
        return susceptibilities(self.settings, self.photon, self.absorbances)

    def susceptibility_at(self, photon: Array) -> ComplexArray:
        return np.array([np.interp(photon, self.photon, each) for each in self.susceptibility])

    @cached_property
    def _is_solved(self) -> np.ndarray:
        """At each photon. Light does not pass a substrate in its phonon band."""
        bands = [each.band if each.meshes else (0.0, np.inf) for each in self.settings.couplers]
        return np.any([(self.photon >= low) & (self.photon < high) for low, high in bands], axis=0) & self._enters

    @cached_property
    def _enters(self) -> np.ndarray:
        substrate = self.coupler.media(self.photon, self.susceptibility)[SUBSTRATE].along.real[:, 0]
        return (substrate > 1) | (self.coupler.geometry.entry != SUBSTRATE)

    def _power_budget(self, of_light: Callable[[Coupler, Array, ComplexArray], Array], most: tuple[int, int]) -> Array:
        """With DISPLACEMENT and the profile as the share of the light that a unit of absorbance takes. Eq. (K9)."""
        host, nodes, values = self.settings.dielectric.permittivity(self.photon), list[Array](), list[Array]()
        thickness = sum(group.film.thickness for group in self.settings.wired_groups)
        for coupler in sorted(self.settings.couplers, key=lambda each: each.line):
            if not (solved := _solved_photons(coupler, self.photon, most)).size:
                continue
            photon = self.photon[solved]
            rows = of_light(coupler, photon, self.susceptibility[:, solved])
            of_wells = np.r_[lit.DISPLACEMENT, lit.PROFILE : len(rows)]
            rows[of_wells] /= vacuum_wavenumber(photon) * thickness * np.abs(host[solved]) ** 1.5
            count, (low, high) = max(round(_END * solved.size), 1), coupler.band if coupler.meshes else photon[[0, -1]]
            nodes.append(np.r_[low * (1 - 1e-9), photon, high * (1 + 1e-9)])
            values.append(np.column_stack([rows[:, :count].mean(axis=1), rows, rows[:, -count:].mean(axis=1)]))
        rows = np.array([np.interp(self.photon, np.concatenate(nodes), row) for row in np.hstack(values)])
        rows[of_wells] /= 1 + ~self._is_solved * rows[lit.DISPLACEMENT] * self.absorbance
        return np.maximum(rows * self._enters, 0)

    @cached_property
    def _of_beam(self) -> Array:
        return self._power_budget(Coupler.of_beam, _BEAM_PHOTONS)

    @property
    def reaching(self) -> Array:
        """The share of a beam that a unit of absorbance takes."""
        return self._of_beam[lit.DISPLACEMENT]

    @cached_property
    def reaching_from_scene(self) -> Array:
        return self._power_budget(_of_scene, _SCENE_PHOTONS)[lit.DISPLACEMENT]

    @cached_property
    def profile(self) -> Array:
        """`reaching` for (group, slice, photon), from the substrate up."""
        rows = self._power_budget(partial(Coupler.of_beam, with_profile=True), _BEAM_PHOTONS)[lit.PROFILE :]
        by_group = rows.reshape(-1, lit.SLICES, self.photon.size) + 1e-300
        return by_group[:, ::-1] if self.coupler.geometry.lit_from_top else by_group

    def intensities(self, heights: Array) -> Array:
        """The beam's |E_z|² at wells this high above the substrate, (well, photon).

        It is over its mean, in which each group of wells counts by its absorbance.
        """
        groups, means = group_of(self.settings, heights), self.profile.mean(axis=1)
        found = np.zeros((heights.size, self.photon.size))
        for number in np.unique(groups):
            start, film = self.settings.wired_groups[number]
            places = (heights[groups == number] - start) / film.thickness * lit.SLICES - 0.5
            weights = np.transpose([np.interp(places, np.arange(lit.SLICES), each) for each in np.eye(lit.SLICES)])
            own = weights @ self.profile[number]
            found[groups == number] = own / own.mean(axis=0) * means[number]
        shares = (self.absorbances + 1e-200) / np.sum(self.absorbances + 1e-200, axis=0)
        return np.asarray(found / np.sum(shares * means, axis=0))

    def _other_shares(self, absorption: Array) -> dict[str, Array]:
        """Each comes from the fields. Only where those are not solved, the reflection is what the others leave."""
        solved = self._of_beam[[lit.IN_METAL, lit.IN_CONTACTS, lit.LOST, lit.IN_IDLE_WELLS, lit.REFLECTED]]
        guessed = solved[:-1] * np.minimum((1 - absorption) / (solved[:-1].sum(axis=0) + 1e-300), 1)
        left_over = np.maximum(1 - absorption - guessed.sum(axis=0), 0)
        # Wells that a finite device has charged take other than was solved for, and so leave the rest more or less.
        left_by_wells = (1 - absorption) / (1 - self.absorbance * self.reaching)
        shares = np.where(self._is_solved, solved * left_by_wells, [*guessed, left_over])
        found = dict(zip(("metal", "contact", "lost", "idle_wells", "reflected"), shares, strict=True))
        if not self.coupler.geometry.idle_wells:
            del found["idle_wells"]
        return {f"{name}_share": share for name, share in found.items()}

    def fields(self, absorption: Array, peak: float, whole: bool) -> dict[str, Any]:
        """Those of a spectrum's record, beside the wells' `absorption`. If `whole`, with a section at the `peak`."""
        geometry, media = self.coupler.geometry, self.coupler.media(self.photon, self.susceptibility)
        request = self.settings.spec.coupler
        assert request
        found: dict[str, Any] = self._other_shares(absorption) | {
            "background_absorption": self.absorbance * self.reaching_from_scene if whole else None,
            "metal_permittivity": media[METAL].along[:, 0],
            "contact_permittivity": contact_permittivity(self.settings, request, self.photon),
            "substrate_permittivity": media[SUBSTRATE].along[:, 0],
            "coupler_period_um": geometry.period / MICRON or np.nan,
            "coupler_width_um": geometry.width / MICRON or np.nan,
            "electrical_share": geometry.electrical_share,
        }
        if whole:
            nearest = min(self.settings.couplers, key=lambda each: abs(math.log(each.line / peak)))
            x, depths, intensity = nearest.section(peak, self.susceptibility_at(np.array([peak])))
            found |= {"section_x_um": x / MICRON, "section_depth_um": depths / MICRON, "section_intensity": intensity}
        return found
