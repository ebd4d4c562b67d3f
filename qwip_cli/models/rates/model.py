"""The rate-equation model: its defaults, currents and figures of merit."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.models.defaults import Defaults, detector_defaults, mobility_of
from qwip_cli.models.interface import Currents
from qwip_cli.models.rates.cascade import Cascade
from qwip_cli.models.rates.modulation import cascade_modulation
from qwip_cli.models.rates.notices import cold_notices, domain_notices, monolayer_notices, notices
from qwip_cli.models.rates.operation import CascadeOperation
from qwip_cli.models.rates.spectrum import spectrum_result
from qwip_cli.models.shared.detector import Detector
from qwip_cli.models.shared.kept import kept_by_temperature
from qwip_cli.models.shared.light import Light
from qwip_cli.models.shared.terminals import Modulation
from qwip_cli.models.states.period import period_of
from qwip_cli.physics.constants import A_PER_W, BOLTZMANN, Array
from qwip_cli.records.device import SpectrumResult
from qwip_cli.spec.settings import design_step

_SUBBANDS = 16
# The step in 1/T, as a share of it, of the activation energy.
_NUDGE = 0.002


@dataclass(frozen=True, eq=False)
class RatesModel(Detector):
    """Hopping among bound states, at rates computed from the layers. See Model for the shared methods."""

    @cached_property
    def defaults(self) -> Defaults:
        return detector_defaults(self.settings, force=0.0, tau=math.nan, criterion="equal-noise")

    @cached_property
    def cascade(self) -> Cascade:
        return Cascade(self.settings, period_of(self.settings), self.force, mobility_of(self.settings), self.oscillator)

    @kept_by_temperature
    def operation(self, temperature: float) -> CascadeOperation:
        return CascadeOperation(self.cascade, temperature)

    @cached_property
    def _unbiased(self) -> Self:
        return self.at(force=0.0)

    def check_size(self) -> None:
        self.cascade.period.strip  # noqa: B018

    @property
    def depth(self) -> float:
        return self.design_energy

    @property
    def design_energy(self) -> float:
        if self.run.spec.design:
            return design_step(self.run.spec.design)
        return self.cascade.light.peak(self.operation(self.working_temperature).absorption)

    def dark(self, temperature: float) -> float:
        return self.operation(temperature).dark * self.amperes

    def currents(self, temperature: float) -> Currents:
        operation, drop = self.operation(temperature), abs(self.force) * self.cascade.period.stack.period
        floor = operation.floor * min(drop / (BOLTZMANN * temperature), 1.0) * self.amperes
        return Currents(self.dark(temperature), operation.photo * self.amperes, floor)

    def spectral_response(self, temperature: float) -> tuple[Light, Array]:
        return self.cascade.light, self.operation(temperature).response

    def response_peak(self, temperature: float) -> float:
        return self.operation(temperature).peak

    def modulation(self, temperature: float, energy: float) -> Modulation:
        return cascade_modulation(self.operation(temperature), energy, self.conductance(temperature))

    def noises(self, temperature: float) -> tuple[float, float]:
        operation, share = self.operation(temperature), self.settings.electrical_share
        return share * operation.own_noise, share * operation.background_noise

    def scene_over_beam(self, temperature: float) -> Array:
        return self.operation(temperature).scene_over_beam

    def _r0a(self, temperature: float) -> float:
        """Ω·cm² of all the periods. Eq. (R12)."""
        operation = (self._unbiased if self.force else self).operation(temperature)
        volts = 1e-3 * BOLTZMANN * temperature * self.cascade.periods
        return volts / (operation.exchange * self.amperes) if operation.exchange > operation.floor else math.nan

    def activation_energy(self, temperature: float) -> float:
        """With no bias, J is the current that flows each way."""
        if (here := self.operation(temperature)).exchange < here.floor:
            return math.nan
        colder = CascadeOperation(self.cascade, temperature / (1 + _NUDGE), here.hopping)
        ratio = here.dark / colder.dark if colder.dark else here.exchange / colder.exchange
        return BOLTZMANN * temperature * math.log(ratio) / _NUDGE if ratio > 0 else math.nan

    def figures(self, temperature: float) -> dict[str, float | Array]:
        """Efficiency, extraction, responsivity, NEP and D* are at the response peak."""
        operation, cascade = self.operation(temperature), self.cascade
        ranks = np.minimum(np.argsort(np.argsort(cascade.pairs.states.local_energies)), _SUBBANDS - 1)
        figures = self.noise_figures(temperature, operation.at_peak(operation.response) * A_PER_W)
        if operation.exchange < operation.floor:
            unknown = ["detectivity_dark_jones"]
            if operation.background_noise < operation.least_noise:
                unknown += ["detectivity_jones", "noise_A_per_rtHz", "nep_W_per_rtHz", *figures.keys() & {"netd_mK"}]
            figures |= dict.fromkeys(unknown, math.nan)
        return figures | {
            "quantum_efficiency": operation.at_peak(operation.absorption),
            "gain": 1 / (cascade.periods * cascade.stages),
            "population": np.bincount(ranks, operation.shares / operation.shares.sum(), _SUBBANDS).astype(float),
            "electron_temperature_K": operation.electron_temperature,
            "r0a_ohm_cm2": self._r0a(temperature),
            "extraction_efficiency": operation.at_peak(operation.extraction),
        }

    def spectrum(self, whole: bool = True) -> SpectrumResult:
        temperature = self.working_temperature
        found = notices(self.operation(temperature)) + (monolayer_notices(self.cascade) if whole else [])
        return spectrum_result(self.operation(temperature), whole, tuple(found))

    def point_notices(self, temperature: float, told: Collection[str] = ()) -> list[Notice]:
        return [] if "no-single-answer" in told else domain_notices(self.operation(temperature))

    def notices_between(self, coldest: float, warmest: float) -> list[Notice]:
        return super().notices_between(coldest, warmest) + monolayer_notices(self.cascade)

    def notices(self, temperature: float) -> list[Notice]:
        operation = self.operation(temperature)
        if operation.exchange >= operation.floor:
            return notices(operation)
        text = f"At {temperature:.3g} K the detector's own noise is below the noise floor, and means nothing."
        return [*notices(operation), Notice("below-noise-floor", f"{text} Choose a warmer point.")]

    def cold_notices(self, temperature: float) -> list[Notice]:
        return cold_notices(self.operation(temperature))
