import numpy as np
import pytest
from devices import ROOT, write

import qwip_cli
from qwip_cli.cli.ladders import compare
from qwip_cli.studies.ladders import INTENSITIES, winning_from


def test_a_ladder_wins_from_where_the_two_ratios_cross():
    def case(ratios):
        return np.append(1.0, ratios)

    single = case(INTENSITIES)
    assert winning_from(case(INTENSITIES**2 / 37), single) == pytest.approx(37)
    assert winning_from(case(2 * INTENSITIES), single) == 0
    assert np.isnan(winning_from(case(INTENSITIES / 2), single))


def test_two_levels_have_the_higher_tblip_and_the_worse_nep(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cheap = {"design.levels": 2, "optimize.vary": None, "tolerance.samples": 8, "sweep.temperature_K": [10, 20]}
    run = qwip_cli.load(ROOT / "configs/ladders/ladders.toml", settings=cheap | {"grid.fineness": 0.4})
    compare(write(run.given), tmp_path, jobs=1)
    rows = {line[:27].strip(): line[27:].split() for line in capsys.readouterr().out.splitlines()}
    (single_tblip, ladder_tblip), (single_nep, ladder_nep) = (
        map(float, rows[name]) for name in ("T_blip in the open, K", "NEP, W/√Hz")
    )
    assert ladder_tblip > single_tblip + 3
    assert ladder_nep > 10 * single_nep
    assert qwip_cli.load("ladder-2.h5").design.optical_steps_meV == pytest.approx([12.407] * 2, rel=0.002)
    assert qwip_cli.load("ladder-2.h5").inband.open_tblip_K == pytest.approx(ladder_tblip, abs=0.05)
    assert (tmp_path / "ladders.png").exists()
