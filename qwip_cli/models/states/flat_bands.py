"""The band structure of settled settings, self-consistent where they ask for it."""

import numpy as np

from qwip_cli import limits
from qwip_cli.errors import Notice
from qwip_cli.models.interface import Refinement
from qwip_cli.physics.constants import KINETIC, Array
from qwip_cli.physics.structure.bloch import minibands
from qwip_cli.physics.structure.bloch.basis import BlochBasis
from qwip_cli.physics.structure.bloch.basis_choice import (
    EDGE_TOLERANCE,
    basis_error,
    choose_basis,
    choose_elements,
    smallest_basis,
)
from qwip_cli.physics.structure.bloch.charge import self_consistent_potential
from qwip_cli.physics.structure.bloch.planewaves import LARGE_BASIS, PlaneWaves
from qwip_cli.physics.structure.filling import fill
from qwip_cli.records.device import BandsResult
from qwip_cli.records.run import Run
from qwip_cli.spec.settings import Settings, design_step

# The share of the way from the barrier top to the ceiling below which missing bands change a photocurrent.
_SPANNED = 0.65
# Plane waves take a fraction of a second up to this many layers and bands, and this height in meV.
_QUICK_LAYERS, _QUICK_BANDS, _QUICK_HEIGHT = 7, 36, 350.0


def is_quick(settings: Settings) -> bool:
    structure = settings.structure
    count = structure.stack.bands_below(settings.ceiling)
    return len(structure.layers) <= _QUICK_LAYERS and count <= _QUICK_BANDS and structure.height <= _QUICK_HEIGHT


def _basis(settings: Settings, count: int) -> tuple[BlochBasis, float]:
    """Plane waves if they are asked for or few, as for the paper's ladders. Otherwise, elements."""
    stack, grid = settings.structure.stack, settings.spec.grid
    basis: BlochBasis
    if grid.plane_waves is not None:
        size = max(grid.plane_waves, count) | 1
        basis, error = PlaneWaves(stack, size), basis_error(stack, size, count)
    elif is_quick(settings) or (
        not stack.nonparabolic and len(stack.layers) <= _QUICK_LAYERS and smallest_basis(stack, count) < LARGE_BASIS
    ):
        size, error = choose_basis(stack, count)
        basis = PlaneWaves(stack, size)
    else:
        basis, error = choose_elements(stack, count)
    limits.require_memory(32 * grid.kz * count * (basis.size + 2 * count), "grid: the bands", "Lower grid.kz.")
    return basis, error


def solve_bands(settings: Settings, count: int) -> BandsResult:
    """The lowest `count` minibands."""
    structure, spec = settings.structure, settings.spec
    stack = structure.stack
    basis, error = _basis(settings, count)
    points = minibands.grid_size(basis.size)
    z = np.linspace(0, stack.period, points, endpoint=False)
    edges = stack.potentials[stack.layer_at(z)]

    gas = settings.gas
    mean_field: Array = np.zeros(points)
    shift = 0.0
    if gas.interacts:
        # The density needs fewer k_z points than the spectrum does, but all the bands that hold electrons.
        occupied = min(max(count, stack.bands_below(settings.ceiling)), basis.size // 2, limits.BANDS)
        mean_field = self_consistent_potential(basis, gas, 2 * max(spec.grid.kz // 8, 2), occupied)
        # The energy scale keeps the barrier top where the materials put it.
        shift = stack.barrier - float((edges + mean_field).max())
    bands, band_edges = minibands.solve_minibands(basis, spec.grid.kz, count)

    gaps, strengths = np.abs(bands.gaps), bands.oscillator_strengths.mean(axis=0)
    dipoles = np.divide(np.abs(bands.velocity), gaps, out=np.zeros_like(gaps), where=gaps > 1e-7)
    sample = bands.coefficients[:: max(len(bands.coefficients) // 4, 1)]
    fermi_level = None
    if stack.donors:
        fermi_level = (
            fill(bands.energies, bands.mass, stack.donors, gas.temperature, gas.degenerate).fermi_level + shift
        )
    notices = []
    if error > EDGE_TOLERANCE:
        remedy = "Raise or remove grid.plane_waves." if spec.grid.plane_waves else "Make the barriers thinner."
        text = f"In this basis, band edges may be off by {error:.2g} meV. {remedy}"
        notices.append(Notice("basis-unconverged", text))
    return BandsResult(
        min_meV=band_edges[:, 0] + shift,
        max_meV=band_edges[:, 1] + shift,
        strength_from_ground=strengths[0],
        barrier_meV=stack.barrier,
        period_nm=stack.period,
        in_plane_mass=bands.mass,
        temperature_K=structure.temperature,
        fermi_level_meV=fermi_level,
        plane_waves=basis.size,
        basis_error_meV=error,
        kz_per_nm=minibands.half_zone(stack.period, spec.grid.kz),
        energy_meV=bands.energies + shift,
        oscillator_strength=strengths,
        dipole_nm=np.sqrt(np.mean(dipoles**2, axis=0)),
        z_nm=z,
        potential_meV=edges + structure.step_error(z) + mean_field + shift,
        many_body_meV=mean_field + shift,
        probability_per_nm=np.mean(np.abs(minibands.periodic_parts(sample, points)) ** 2, axis=0) / stack.period,
        dispersion_error_meV=bands.dispersion_error,
        coefficients=bands.coefficients,
        momentum_per_nm=bands.velocity * (bands.mass / (2 * KINETIC)),
        warnings=tuple(notices),
    )


def span_notices(settings: Settings, bands: BandsResult) -> list[Notice]:
    """A warning if the bands stop well short of the energies that light can lift electrons to."""
    needed = bands.barrier_meV + _SPANNED * (settings.ceiling - bands.barrier_meV)
    if bands.max_meV[-1] >= needed:
        return []
    count = settings.structure.stack.bands_below(settings.ceiling)
    text = (
        f"The {bands.max_meV.size} bands end at {bands.max_meV[-1]:.0f} meV, but absorption reaches about "
        f"{needed:.0f} meV; even the photocurrent's sign may be wrong. Set grid.bands = {count}."
    )
    return [Notice("too-few-bands", text)]


def resolution_notices(bands: BandsResult, linewidth: float) -> list[Notice]:
    """A warning if a line is too narrow to bridge the ground band's transitions from one k_z to the next."""
    states = bands.minibands
    steps = np.abs(np.diff(states.gaps[:, 0], axis=0))
    step = np.average(steps, weights=states.oscillator_strengths[1:, 0] + 1e-30)
    text = f"Transitions lie {step:.2g} meV apart, more than the linewidth of {linewidth:.2g} meV. Raise grid.kz."
    return [Notice("line-unresolved", text)] if step > linewidth else []


def design_energy(settings: Settings, bands: BandsResult) -> float:
    """The requested step; for given layers, the energy of the ground band's strongest transition."""
    if settings.spec.design:
        return design_step(settings.spec.design)
    strongest = int(np.argmax(bands.strength_from_ground))
    return float(bands.minibands.gaps[:, 0, strongest].mean()) or settings.structure.height


def band_refinements(run: Run) -> dict[str, Refinement]:
    """The grids of a run's flat bands."""
    kz, count, waves = run.spec.grid.kz, run.bands.min_meV.size, run.bands.plane_waves
    return {
        "grid.kz": Refinement(kz, 2 * kz),
        "grid.plane_waves": Refinement(waves, min(2 * waves + 1, limits.PLANE_WAVES)),
        "grid.bands": Refinement(count, min(2 * count, limits.BANDS)),
    }
