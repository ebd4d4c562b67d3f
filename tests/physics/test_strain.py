import numpy as np
import pytest

import qwip_cli
from qwip_cli.physics.materials.alloys import deformation
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.kane import Kane


def well(width, inside, barrier, barrier_nm=30, **tables):
    layers = [{"thickness_nm": barrier_nm, "material": barrier}, {"thickness_nm": width, "material": inside}]
    return qwip_cli.design({"layer": layers} | tables)


@pytest.mark.parametrize(
    ("width", "inside", "barrier", "temperature", "offset", "spacing"),
    [
        (4.5, "In0.53Ga0.47As", "In0.52Al0.48As", 300, 523.6, 291.2),
        (4.5, "In0.53Ga0.47As", "In0.52Al0.48As", 80, 524.8, 286.4),
        (4.5, "In0.61Ga0.39As", "In0.45Al0.55As", 300, 664.2, 320.0),
        (4.5, "In0.61Ga0.39As", "In0.45Al0.55As", 80, 669.7, 314.2),
        (4.0, "In0.66Ga0.34As", "In0.31Al0.69As", 300, 899.4, 385.2),
        (4.0, "In0.66Ga0.34As", "In0.31Al0.69As", 80, 910.4, 378.8),
    ],
)
def test_strained_wells_on_inp_meet_erwinjr2(width, inside, barrier, temperature, offset, spacing):
    found = well(width, inside, barrier, physics={"temperature_K": temperature}).design
    assert found.barrier_meV == pytest.approx(offset, rel=0.012)
    assert np.diff(found.levels_meV)[0] == pytest.approx(spacing, rel=0.015)


def test_algaas_has_erwinjr2s_offset_with_strain_and_vurgaftmans_without():
    for strain, offset in ((True, 56.15), (False, 55.42)):
        found = well(5, "GaAs", "Al0.05Ga0.95As", physics={"band_offset": "vurgaftman", "strain": strain})
        assert found.design.barrier_meV == pytest.approx(offset, abs=0.25)


@pytest.mark.parametrize("rule", ["two-band", "qwip", "qwwad", 0.8])
def test_strain_moves_an_ingaas_well_but_not_algaas_under_an_empirical_rule(rule):
    def designed(inside, strain):
        return well(4, inside, "Al0.35Ga0.65As", physics={"band_offset": rule, "strain": strain}).design

    assert list(designed("GaAs", True).levels_meV) == list(designed("GaAs", False).levels_meV)
    # By hand for In0.2Ga0.8As: ε = -1.413 %, c12/c11 = 0.475 and a_c = -7.170 eV raise the edge by 106.3 meV.
    lost = designed("In0.2Ga0.8As", False).barrier_meV - designed("In0.2Ga0.8As", True).barrier_meV
    assert lost == pytest.approx(106.3, abs=0.3)
    assert designed("In0.2Ga0.8As", True).barrier_meV > designed("GaAs", True).barrier_meV


def test_the_substrate_is_the_best_fit_unless_it_is_given():
    def substrate(run):
        return run.settings.structure.substrate

    assert substrate(well(3, "In0.3Ga0.7As", "AlAs")) == "GaAs"
    on_inp = well(4, "In0.66Ga0.34As", "In0.31Al0.69As")
    assert substrate(on_inp) == "InP"
    moved = qwip_cli.design(on_inp.changed({"substrate": "gaas", "physics.band_offset": "vurgaftman"}))
    assert substrate(moved) == "GaAs"
    assert moved.design.barrier_meV != pytest.approx(on_inp.design.barrier_meV, abs=5)
    with pytest.raises(qwip_cli.InputError, match=r"substrate.*InP"):
        on_inp.changed({"substrate": "InSb"})


@pytest.mark.parametrize("strain", [-0.015, 0.01])
def test_the_strained_gaps_are_eigenvalues_of_the_valence_bands_hamiltonian(strain):
    """Three p orbitals with spin, under H = -3b·Σ(Lᵢ² - L²/3)·εᵢᵢ + (Δ/3)·L·σ. GaAs has b = -2 eV."""
    orbital = -1j * np.cross(np.eye(3)[:, None], np.eye(3)).transpose(2, 0, 1)
    pauli = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    strains = strain * np.array([1, 1, -2 * 566 / 1221])
    shear = sum(6000 * (each @ each - np.eye(3) * 2 / 3) * part for each, part in zip(orbital, strains, strict=True))
    energies, states = np.linalg.eigh(np.kron(shear, np.eye(2)) + 341 / 3 * sum(map(np.kron, orbital, pauli)))
    # Motion along z couples the electron to the z orbital, of which heavy holes have none.
    split_off, light = np.unique(energies[np.sum(np.abs(states[4:]) ** 2, axis=0) > 1e-9].round(6)) - 341 / 3
    found = deformation(Compound("GaAs")).strained(Kane(1519, 341, 28800), strain)
    assert found.gap == pytest.approx(1519 - (7170 + 1160) * strains.sum() - light, abs=0.01)
    assert found.split_off == pytest.approx(light - split_off, abs=0.01)
