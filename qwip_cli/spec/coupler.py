"""From a spec's [coupler] and its wafer to the cell that the light meets."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain, count, groupby, takewhile
from typing import NamedTuple

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError
from qwip_cli.physics.constants import MICRON, Array, ComplexArray
from qwip_cli.physics.materials import alloys
from qwip_cli.physics.materials.alloys import Material
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.permittivity import Dielectric
from qwip_cli.physics.optics.couplers import media
from qwip_cli.physics.optics.couplers.bands import Band
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.geometry import AIR, METAL, SUBSTRATE, WELLS, Geometry, Slab
from qwip_cli.physics.optics.couplers.media import Medium
from qwip_cli.physics.structure.stack import SLIVER
from qwip_cli.spec.films import Film, split_at
from qwip_cli.spec.schema.light import CouplerSpec
from qwip_cli.spec.settings import Settings


class Sizes(NamedTuple):
    """In nm. `height` is a grating's depth, or the thickness of an antenna's metal. A flat coupler has none."""

    period: float = 0.0
    width: float = 0.0
    height: float = 0.0


class _Media:
    """A Coupler's media. Each film that the light can tell from the others gets a name of its own."""

    def __init__(self, settings: Settings, request: CouplerSpec) -> None:
        self._settings, self._request, structure = settings, request, settings.structure
        self._substrate = self._dielectric(
            alloys.built_in(Compound(structure.substrate), "vurgaftman", structure.temperature)
        )
        self._films: dict[str, Film] = {}
        self._idle: dict[str, Callable[[Array], ComplexArray]] = {}

    def _dielectric(self, material: Material) -> Dielectric:
        structure = self._settings.structure
        return self._settings.dielectric_of(structure.well if structure.ideal else material)

    def slab(self, film: Film) -> Slab:
        for name, known in self._films.items():
            if not film.repeats and (known.name, known.parts) == (film.name, film.parts):
                return Slab(film.thickness, name)
        stem = WELLS if film.is_wired and len(self._settings.wired_groups) == 1 else film.name
        names = chain([stem], (f"{stem} ({number})" for number in count(2)))
        name = next(each for each in names if each not in (*self._films, AIR, SUBSTRATE, METAL))
        self._films[name] = film
        if film.repeats and not film.is_wired:
            self._idle[name] = unbiased_susceptibility(self._settings, film)
        return Slab(film.thickness, name)

    @property
    def wells(self) -> tuple[str, ...]:
        return tuple(name for name, film in self._films.items() if film.is_wired)

    @property
    def idle_wells(self) -> tuple[str, ...]:
        return tuple(self._idle)

    def of_layer(self, film: Film, photon: Array) -> ComplexArray:
        """ε of a film of one layer, with Drude's term for its donors. Eq. (K2)."""
        (material, layer), contacts = film.parts[0], self._settings.spec.contacts
        lattice = self._dielectric(material).permittivity(photon)
        if not layer.donors:
            return lattice
        given = contacts.damping_meV if contacts and film.is_contact else None
        damping = given or media.drude_damping(layer.donors / layer.thickness)
        return lattice + media.drude(photon, media.plasma_energy(layer), damping)

    def __call__(self, photon: Array, susceptibility: ComplexArray) -> Mapping[str, Medium]:
        """The substrate is a half-space, so it must be without loss."""
        request, settings = self._request, self._settings
        of_wells = dict(zip(self.wells, np.broadcast_to(susceptibility, (len(self.wells), photon.size)), strict=True))
        of_wells |= {name: chi(photon) for name, chi in self._idle.items()}
        found = {
            AIR: Medium.of(np.ones(photon.size)),
            SUBSTRATE: Medium.of(self._substrate.permittivity(photon).real),
            METAL: Medium.of(1 + media.drude(photon, request.metal_plasma_meV, request.metal_damping_meV)),
        }
        for name, film in self._films.items():
            if film.is_one_layer:
                found[name] = Medium.of(self.of_layer(film, photon))
            elif film.repeats:
                density = settings.density if film.is_wired and len(self.wells) == 1 else None
                found[name] = settings.mean_medium(film.parts, density).with_wells(photon, of_wells[name])
            else:
                found[name] = settings.mean_medium(film.parts).without_electrons(photon)
        return found


def unbiased_susceptibility(settings: Settings, group: Film) -> Callable[[Array], ComplexArray]:
    """χ of a group of wells with no field, against the photon energy."""
    from qwip_cli.spec.wells import unbiased_absorbance

    photon, absorbance = unbiased_absorbance(settings, group)
    chi = media.well_susceptibility(photon, absorbance, group.thickness, settings.dielectric.permittivity(photon))
    return lambda energies: np.asarray(np.interp(energies, photon, chi, right=0.0))


def contact_permittivity(settings: Settings, request: CouplerSpec, photon: Array) -> ComplexArray:
    """That of the thickest layer of the lowest contact. NaN if there is none."""
    contacts = (
        list(films) for is_contact, films in groupby(settings.films, lambda film: film.is_contact) if is_contact
    )
    lowest = [film for film in next(contacts, []) if film.is_one_layer]
    if not lowest:
        return np.full(photon.size, np.nan + 0j)
    return _Media(settings, request).of_layer(max(lowest, key=lambda film: film.thickness), photon)


def etchable(settings: Settings) -> float:
    """How deep a grating may be etched into a wafer of sections, nm: short of the foot of its highest contact.

    Without contacts, that is down to its highest wells.
    """
    from_top = settings.films[::-1]
    first = next(n for n, film in enumerate(from_top) if film.is_contact or film.repeats)
    contact = takewhile(lambda film: film.is_contact, from_top[first:])
    return sum(film.thickness for film in (*from_top[:first], *contact))


def _etched(settings: Settings, depth: float) -> tuple[list[Film], list[Film]]:
    """The films under a grating, and those that it is etched out of. The short form's top contact is grown for it."""
    films = settings.films
    if not settings.spec.section:
        return films, [films[-1]._replace(thickness=depth)]
    if depth > etchable(settings) - SLIVER:
        raise InputError(
            f"coupler.depth_um: a grating {depth:.4g} nm deep would be etched through the last section, whose contact "
            f"ends {etchable(settings):.4g} nm down. Grow that thicker, or give a smaller depth"
        )
    return split_at(films, sum(film.thickness for film in films) - depth)


def _geometry(settings: Settings, request: CouplerSpec, sizes: Sizes, of_films: _Media) -> Geometry:
    flat, patterned = _etched(settings, sizes.height) if request.kind == "grating" else (settings.films, [])
    if len(flat) > limits.SLABS:
        raise InputError(f"section: light would meet {len(flat):,} layers; the limit is {limits.SLABS}. Give fewer")
    upward, grating = (tuple(map(of_films.slab, films)) for films in (flat, patterned))
    stack = partial(Geometry, wells=of_films.wells, idle_wells=of_films.idle_wells)
    cell = partial(stack, period=sizes.period, width=sizes.width, squares=request.shape == "squares")
    if request.kind == "facet":
        return stack(SUBSTRATE, upward, METAL if request.metal else AIR)
    if request.kind == "surface":
        return stack(AIR, upward[::-1], SUBSTRATE, lit_from_top=True)
    if request.kind == "grating":
        ridges = (Slab(each.thickness, METAL, each.medium) for each in grating)
        return cell(AIR if request.substrate == "removed" else SUBSTRATE, (*upward, *ridges), METAL)
    cavity = (Slab(each.thickness, AIR, each.medium) if request.etched else each for each in upward[::-1])
    return cell(AIR, (Slab(sizes.height, AIR, METAL), *cavity), METAL, lit_from_top=True)


def host_index(settings: Settings, energy: float) -> float:
    return float(np.abs(np.sqrt(settings.dielectric.permittivity(np.array(energy)))))


def coupler_of(settings: Settings, request: CouplerSpec, sizes: Sizes, band: Band) -> Coupler:
    """For the photons of one band. It is not yet solved."""
    usual_angle = math.pi / 4 if request.kind == "facet" else math.atan(host_index(settings, band.line))
    of_films = _Media(settings, request)
    return Coupler(
        _geometry(settings, request, sizes, of_films),
        of_films,
        angle=math.radians(request.angle_deg) if request.angle_deg else usual_angle,
        polarised=request.polarisation == "TM",
        cone=settings.blackbody.aperture,
        returns=request.substrate == "returns",
        line=band.line,
        band=(band.low, band.high),
        order=request.order or (3 if request.shape == "squares" else 4),
        fineness=settings.spec.grid.fineness,
    )


def given_sizes(request: CouplerSpec) -> Sizes:
    """Zero for those that are left out."""
    return Sizes(
        *(
            MICRON * (each or 0.0)
            for each in (request.period_um, request.width_um, request.depth_um or request.metal_um)
        )
    )
