"""What a run with [coupler] needs before any light: the sizes that were left out, and the solved cell."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import InputError, NoAnswerError
from qwip_cli.models.table import model_of
from qwip_cli.physics.constants import MEV_MICRON, MICRON, Array, ComplexArray
from qwip_cli.physics.optics.couplers.bands import Band, bands_around
from qwip_cli.physics.optics.couplers.coupler import Coupler
from qwip_cli.physics.optics.couplers.geometry import METAL, WELLS, Slab
from qwip_cli.physics.optics.couplers.media import well_susceptibility
from qwip_cli.physics.optics.couplers.tuning import SizeRange, tuned_size
from qwip_cli.physics.optics.light import Blackbody
from qwip_cli.physics.optics.peaks import bands_of, peak_of
from qwip_cli.records.coupler import CouplerResult
from qwip_cli.records.device import SpectrumResult
from qwip_cli.records.run import Run
from qwip_cli.spec.coupler import Sizes, coupler_of, given_sizes, host_index, unbiased_susceptibility
from qwip_cli.spec.schema import Spec
from qwip_cli.spec.schema.light import CouplerSpec
from qwip_cli.spec.settings import Settings

# What a stored coupler serves, whatever it is: so its wells are solved without these tables, and these keys.
_SURROUNDINGS = ("coupler", "contacts", "circuit", "signal", "response", "background")
_OPERATION = ("bias_V", "field_V_per_cm", "tau_ps", "lifetimes", "mobility_cm2_per_Vs", "saturation_velocity_cm_per_s")
_WARM_SCENE = Blackbody(300.0, 1.0)
# A further line is solved only if a period holds no more of its wavelengths in the crystal.
_MOST_WAVELENGTHS = 6
# The factor between a tuning's first trials: where one trial foresees its neighbours well, and where it does not.
_FAR_TRIALS, _CLOSE_TRIALS = 1.3, 1.05
# The share of a grating's period that is left as a line or a square; and an antenna's period over its width.
_DUTY, _SPACING = {"lines": 0.5, "squares": 0.7}, 2.2


def _bare_spectrum(run: Run) -> SpectrumResult:
    """Of the period alone, under its model's default bias. An aimed design keeps the bias that it was aimed under."""
    aimed = run.spec.design is not None and run.spec.design.aimed
    keys = _OPERATION if aimed else (*_OPERATION, "relaxation_ps")
    removed = dict.fromkeys([*_SURROUNDINGS, *(f"transport.{key}" for key in keys)])
    given = {name: value for name, value in run.as_layers().items() if name != "section"}
    if run.spec.section:
        layers = [layer.model_dump(exclude_none=True) for layer in run.settings.structure.layers]
        given |= {"layer": layers, "periods": run.spec.periods}
    bare = run.revised(replace(run.draft, given=given).changed(removed | {"transport.between": None}))
    return model_of(bare).at(force=run.settings.force if aimed else None).spectrum(whole=False)


@dataclass(frozen=True, eq=False)
class _Wells:
    """What a coupler needs to know of its wells. The first of the `bands` lies around the peak of their response."""

    groups: list[Callable[[Array], ComplexArray]]  # the χ of each wired one, against the photon energy
    bands: list[Band]

    def susceptibility(self, energies: Array) -> ComplexArray:
        return np.array([chi(energies) for chi in self.groups])


def _wells_of(run: Run) -> _Wells:
    from qwip_cli.spec.wells import unbiased_absorbance

    settings, spectrum = run.settings, _bare_spectrum(run)
    photon, absorbance = spectrum.energy_meV, spectrum.well_absorbance
    permittivity = settings.dielectric.permittivity(photon)
    chi = well_susceptibility(photon, absorbance, settings.structure.stack.period, permittivity)

    # Where the index vanishes beside a phonon, any tail becomes a spike. That is no line.
    clear = np.minimum(np.abs(permittivity) / settings.dielectric.optical, 1)
    response = np.nan_to_num(np.abs(spectrum.responsivity_A_per_W))
    response = response if response.any() else spectrum.absorption / photon
    # Where the main line is trapped, the wells respond most somewhere else.
    strongest = peak_of(photon, response, bands_of(response, clear)[0])
    lines = [spectrum.peak_meV, *np.asarray(spectrum.line_meV).tolist(), strongest]

    groups: list[Callable[[Array], ComplexArray]] = []
    for number, (_, film) in enumerate(settings.wired_groups):
        if number == settings.period_group:
            groups.append(lambda energies: np.asarray(np.interp(energies, photon, chi)))
        else:
            groups.append(unbiased_susceptibility(settings, film))
            own_photon, own_absorbance = unbiased_absorbance(settings, film)
            clear_there = np.interp(own_photon, photon, clear)
            lines.append(peak_of(own_photon, own_absorbance, bands_of(own_absorbance, clear_there)[0]))

    from_scene = _WARM_SCENE.flux_density(photon) * np.gradient(photon) * photon * response
    phonon_bands = {band for material in settings.structure.materials for band in material.phonon_bands}
    return _Wells(groups, bands_around(lines, photon, absorbance * clear, from_scene, phonon_bands))


def _thickness_key(spec: Spec, slab: Slab) -> str:
    """That which sets a patterned slab's thickness."""
    if METAL in (slab.medium, slab.inset):
        return "coupler.depth_um" if slab.medium == METAL else "coupler.metal_um"
    of_short_form = {"top contact": "contacts.top_nm", "bottom contact": "contacts.bottom_nm", WELLS: "periods"}
    return "section" if spec.section else of_short_form.get(slab.inset or "", "layer")


def _meshable(spec: Spec, coupler: Coupler) -> Coupler:
    if coupler.is_meshable:
        return coupler
    geometry, (on_face, unknowns) = coupler.geometry, coupler.resolution.size(coupler.geometry)
    (wide, deep), thickest = coupler.wavelengths, max(geometry.zone, key=lambda slab: slab.thickness)
    too_wide = wide > deep or on_face > limits.COUPLER_FACE
    key = "coupler.period_um" if too_wide else _thickness_key(spec, thickest)
    raise InputError(
        f"{key}: a cell {geometry.period / MICRON:.3g} µm wide, with "
        f"{sum(slab.thickness for slab in geometry.zone) / MICRON:.3g} µm of pattern, is too large to solve at "
        f"{MEV_MICRON / coupler.line:.3g} µm. It needs {unknowns:,} unknowns, {on_face:,} of them on a face, and "
        f"spans {max(wide, deep):.3g} wavelengths. The limits are {limits.COUPLER_UNKNOWNS:,}, "
        f"{limits.COUPLER_FACE:,}, and {limits.COUPLER_WORK:,} for unknowns times wavelengths. "
        "Make it smaller, or lower coupler.order"
    )


def _size_range(request: CouplerSpec, inside: float, vacuum: float) -> SizeRange:
    """For a line of these wavelengths, nm, in the crystal and in the air."""
    given = given_sizes(request)
    if request.kind == "antenna":
        # Its fundamental resonance lies at half a wavelength. Squares are slow to solve, so they search only there.
        largest = min(inside, 0.95 * (given.period or np.inf))
        usual = min(inside / (1.9 if request.etched else 2.4), largest / 1.1)
        allowed = (usual / 1.7, largest)
        if request.shape == "lines":
            return SizeRange(allowed, allowed, _CLOSE_TRIALS)
        return SizeRange((usual / 1.29, min(1.29 * usual, largest)), allowed, _FAR_TRIALS)

    # The first order runs in the crystal from a period of one wavelength there, and in the air from one in the air.
    smallest = max(0.85 * inside, 1.05 * given.width)
    largest = max(vacuum, 1.5 * smallest)
    allowed = (max(0.5 * inside, 1.05 * given.width), largest)
    if request.substrate == "removed":
        # The slab guides waves anywhere between the two, and their resonances follow its thickness too.
        return SizeRange((smallest, largest), allowed, _CLOSE_TRIALS if request.shape == "lines" else _FAR_TRIALS)
    return SizeRange(
        (smallest, largest if request.shape == "lines" else min(1.68 * smallest, largest)), allowed, _FAR_TRIALS
    )


def _sizes(settings: Settings, request: CouplerSpec, wells: _Wells) -> Sizes:
    """A grating's period is tuned, or an antenna's width. The other sizes follow by rule."""
    band, given = wells.bands[0], given_sizes(request)
    vacuum = MICRON * MEV_MICRON / band.line
    inside = vacuum / host_index(settings, band.line)

    def sizes_for(size: float) -> Sizes:
        if request.kind == "grating":
            return Sizes(size, given.width or _DUTY[request.shape] * size, given.height or inside / 4)
        period = given.period or max(min(_SPACING * size, 0.9 * vacuum), 1.1 * size)
        return Sizes(period, size, given.height or (100.0 if vacuum < 20 * MICRON else 200.0))

    def trial(size: float) -> Coupler:
        return coupler_of(settings, request, sizes_for(size), band)

    size = given.period if request.kind == "grating" else given.width
    if not size:
        sizes = _size_range(request, inside, vacuum)
        # The trials take about as long as a scene's directions.
        _meshable(settings.spec, replace(trial(sizes.searched[0]), cone=1.0))
        size = tuned_size(trial, sizes, wells.susceptibility)
    # No mask is finer, and a rounded size does not follow the last digits of the line.
    return Sizes(*(own or float(f"{each:.3g}") for own, each in zip(given, sizes_for(size), strict=True)))


def _solved(coupler: Coupler, wells: _Wells) -> Coupler:
    return replace(coupler, bases=[coupler.trained(mesh, wells.susceptibility) for mesh in coupler.meshes])


def solved_coupler(run: Run, request: CouplerSpec) -> CouplerResult:
    """For a run that has its design. A further line for which the cell is too large is left out, and warns later."""
    settings, wells = run.settings, _wells_of(run)
    if not request.patterned:
        return CouplerResult.of([coupler_of(settings, request, Sizes(), wells.bands[0])], Sizes())
    sizes = _sizes(settings, request, wells)
    main, *others = (coupler_of(settings, request, sizes, band) for band in wells.bands)
    couplers = [_solved(_meshable(run.spec, main), wells)]
    for each in others:
        if each.wavelengths[0] <= _MOST_WAVELENGTHS and each.is_meshable:
            with suppress(NoAnswerError):
                couplers.append(_solved(each, wells))
    return CouplerResult.of(couplers, sizes)
