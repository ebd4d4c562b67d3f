"""The paper's model: its defaults, currents and warnings."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from qwip_cli.errors import InputError, Notice, percent
from qwip_cli.models.defaults import Defaults
from qwip_cli.models.interface import Currents, Model, Refinement
from qwip_cli.models.shared.parts import in_design_band
from qwip_cli.models.shared.signal import own_signal, signal_of
from qwip_cli.models.states.flat_bands import band_refinements, design_energy, span_notices
from qwip_cli.physics.constants import A_PER_CM2, MEV_PER_THZ, PER_CM3, V_PER_CM, Array
from qwip_cli.physics.optics.light import Signal, blackbody_rates, signal_rates
from qwip_cli.physics.transport.boltzmann.equation import TOLERANCE, Boltzmann, Scattering, State
from qwip_cli.records.device import BandsResult, SpectrumResult

if TYPE_CHECKING:
    from qwip_cli.models.emission.model import EmissionModel

# In W/cm²: far too weak for two-photon steps to count, and exact all the same, as a change is solved for.
_WEAK = 1e-9
_PAPER_BANDS = 28
# A cascade has three wells at least.
_CASCADE_LAYERS = 6
_PAPER_FIELD = 50.0  # V/cm
_PAPER_TAU = 80.0  # ps
_PAPER_DENSITY = 1e17  # cm⁻³


@dataclass(frozen=True)
class Solution:
    """The equation at one temperature, its dark state, and the change that light makes."""

    equation: Boltzmann
    dark: State
    change: State


@dataclass(frozen=True, eq=False)
class BoltzmannModel(Model):
    """The Boltzmann equation on the minibands. See Model for the shared methods."""

    tolerance: float = TOLERANCE
    _latest: dict[float, Solution] = field(default_factory=dict, init=False)

    @property
    def bands(self) -> BandsResult:
        return self.run.bands

    @property
    def follows_paper(self) -> bool:
        """Whether the grid is the paper's, and so part of the model."""
        return self.run.spec.transport.normalisation == "paper"

    @cached_property
    def defaults(self) -> Defaults:
        return Defaults(
            force=_PAPER_FIELD * V_PER_CM,
            tau=_PAPER_TAU,
            criterion="doubling",
            temperatures=tuple(map(float, range(4, 41))),
            working_temperature=self.run.spec.tblip.reference_K,
            band_count=_PAPER_BANDS if self.follows_paper else None,
            tables={"transport": {"density_cm3": self.density / PER_CM3}, "grid": {"kp": self.kp_count}},
        )

    @property
    def density(self) -> float:
        """Electrons per nm³."""
        return self.settings.density or _PAPER_DENSITY * PER_CM3

    @property
    def kp_count(self) -> int:
        return self.run.spec.grid.kp or (16 if self.follows_paper else 48)

    def check_size(self) -> None:
        self.settings.check_size(self.band_count, self.kp_count)

    def refinements(self) -> dict[str, Refinement]:
        steps, f_cut = band_refinements(self.run), self.run.spec.grid.f_cut
        return steps | {
            "grid.bands": replace(steps["grid.bands"], of_model=self.follows_paper),
            "grid.kp": Refinement(self.kp_count, 2 * self.kp_count),
            "grid.f_cut": Refinement(f_cut, max(f_cut**2, 1e-100), self.follows_paper),
        }

    @property
    def amperes(self) -> float:
        """A/cm² for a mean drift velocity of 1 nm/ps."""
        return self.density / A_PER_CM2

    @property
    def depth(self) -> float:
        return self.bands.barrier_meV - self.bands.minibands.ground

    @cached_property
    def design_energy(self) -> float:
        return design_energy(self.settings, self.bands)

    @cached_property
    def _own_signal(self) -> Signal | None:
        return own_signal(self)

    @cached_property
    def background_rates(self) -> Array:
        rates = blackbody_rates(self.bands.minibands, self.settings.blackbody, self.settings.permittivity)
        return rates * self.settings.spec.signal.with_background

    def _signal_rates(self, signal: Signal) -> Array:
        return signal_rates(self.bands.minibands, signal, self.settings.permittivity)

    @cached_property
    def rates(self) -> Array:
        """The optical rates of all the light."""
        return self.background_rates + (self._signal_rates(self._own_signal) if self._own_signal else 0.0)

    @cached_property
    def _flux(self) -> float:
        background = self.settings.blackbody.flux() * self.settings.spec.signal.with_background
        return background + (self._own_signal.flux if self._own_signal else 0.0)

    def equation(self, temperature: float) -> Boltzmann:
        if self.run.spec.coupler:
            raise InputError(
                "coupler: the miniband model lights its bands with a fixed field, so a coupler would change none of "
                'its currents. Remove [coupler], or set transport.model = "emission-capture"'
            )
        settings, bands = self.settings, self.bands.minibands
        span = None if self.follows_paper else settings.ceiling - bands.ground
        scattering = Scattering(self.tau, self.density, self.kp_count, settings.spec.grid.f_cut, span)
        return Boltzmann(bands, scattering, self.force, temperature, self.tolerance)

    def solution(self, temperature: float) -> Solution:
        if temperature not in self._latest:
            equation = self.equation(temperature)
            dark = equation.steady()
            self._latest.clear()
            self._latest[temperature] = Solution(equation, dark, equation.response(dark, self.rates))
        return self._latest[temperature]

    def dark(self, temperature: float) -> float:
        return self.equation(temperature).steady().velocity * self.amperes

    def total(self, temperature: float) -> float:
        return self.equation(temperature).steady(self.rates).velocity * self.amperes

    def currents(self, temperature: float) -> Currents:
        solved = self.solution(temperature)
        velocities = (solved.dark.velocity, solved.change.velocity, solved.dark.noise, solved.change.noise)
        return Currents(*(velocity * self.amperes for velocity in velocities))

    def figures(self, temperature: float) -> dict[str, float | Array]:
        """Efficiency is photons absorbed in one period over photons arriving; gain is electrons per such photon."""
        solved = self.solution(temperature)
        lit = solved.dark + solved.change
        absorbed = solved.equation.absorption_rate(lit, self.rates)
        period = self.bands.period_nm
        return {
            "quantum_efficiency": absorbed * self.density * period / self._flux if self._flux else 0.0,
            "gain": self.direction * solved.change.velocity / (absorbed * period) if absorbed else 0.0,
            # What lies below zero is rounding in bands that are all but empty.
            "population": np.maximum(solved.equation.populations(lit.distribution), 0.0),
        }

    def transition_currents(self, temperature: float) -> Array:
        """The photocurrent, A/cm², by (half k_z, lower band, upper band)."""
        solved = self.solution(temperature)
        lit = solved.dark + solved.change
        return solved.equation.transition_velocities(solved.dark, lit, self.rates) * self.amperes

    def signal_currents(self, temperature: float, signals: Iterable[Signal]) -> Iterator[tuple[float, float, float]]:
        """For each signal: the A/cm² that it adds under the background, their noise floor, and the share of
        them that the highest band carries."""
        equation = self.equation(temperature)
        base = equation.steady(self.background_rates)
        for signal in signals:
            change = equation.response(base, self._signal_rates(signal), self.background_rates)
            by_band = np.abs(equation.band_velocities(change.distribution))
            yield (
                change.velocity * self.amperes,
                change.noise * self.amperes,
                by_band[-1] / (by_band.sum() or 1),
            )

    def responsivity(self, energy: float, temperature: float) -> tuple[float, float]:
        current, floor, _ = next(self.signal_currents(temperature, [signal_of(self, energy, _WEAK)]))
        return self.direction * current / _WEAK, floor / _WEAK

    @cached_property
    def _wells(self) -> "EmissionModel":
        """The device as separate wells. This model's τ is no capture time."""
        from qwip_cli.models.emission.defaults import USUAL_CAPTURE
        from qwip_cli.models.emission.model import EmissionModel

        return EmissionModel(self.run, self.given_force, USUAL_CAPTURE)

    def spectrum(self, whole: bool = True) -> SpectrumResult:
        """This model has no line shapes, so the spectrum is that of emission and capture."""
        return self._wells.spectrum(whole)

    def notices_between(self, coldest: float, warmest: float) -> list[Notice]:
        """This model is judged on its plateau."""
        return self.notices(coldest)

    def notices(self, temperature: float) -> list[Notice]:
        notices = span_notices(self.settings, self.bands)
        if len(self.settings.structure.layers) >= _CASCADE_LAYERS:
            from qwip_cli.models.emission.notices import CASCADE_REMEDY, outside_model

            if reason := outside_model(self._wells.device):
                notices.append(Notice("outside-model", f"{reason}. {CASCADE_REMEDY}."))
        is_told = any(notice.code == "outside-model" for notice in notices)
        if not (is_told or self.settings.structure.ideal or "model" in self.run.spec.transport.model_fields_set):
            text = "No model is named, so this runs under the paper's, for ideal THz ladders. A real QWIP wants"
            notices.append(
                Notice("default-model", f'{text} transport.model = "emission-capture". Set that, or "miniband".')
            )
        currents = self.currents(temperature)
        if abs(currents.photo) <= currents.photo_floor:
            return notices
        if self.direction * currents.photo < 0:
            text = (
                f"At {temperature:g} K light lowers the current: the electrons Bloch-oscillate, or bands are missing."
            )
            notices.append(Notice("negative-photocurrent", f"{text} Raise grid.bands, or change the barrier."))
        in_band = in_design_band(np.abs(self.bands.minibands.gaps), self.design_energy)
        share = self.transition_currents(temperature)[in_band].sum() / currents.photo
        if share < 0.5:
            design = self.design_energy / MEV_PER_THZ
            text = (
                f"Photons from {design / 2:.3g} to {1.5 * design:.3g} THz make only {percent(max(share, 0))} of the "
                f"photocurrent, so T_blip says little of the sensitivity at {design:.3g} THz. See `qwip explain`."
            )
            notices.append(Notice("out-of-band", text))
        return notices
