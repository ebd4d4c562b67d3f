"""The emission-capture model, as the stages meet it. `operating_point` has the order of its work."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat, tee
from typing import Any

import numpy as np

from qwip_cli.errors import NoAnswerError, Notice, with_new_codes
from qwip_cli.models.defaults import Defaults
from qwip_cli.models.emission import notices as doubts
from qwip_cli.models.emission.defaults import (
    device_from,
    electron_temperature_from,
    emission_defaults,
    kinetics_from,
    wafers_from,
)
from qwip_cli.models.emission.explain import Contribution, contributions, explain_result
from qwip_cli.models.emission.exposure import Exposure, expose
from qwip_cli.models.emission.heat_notices import heat_notices
from qwip_cli.models.emission.operating_point import (
    Detection,
    Experiment,
    blend,
    blend_logs,
    detect,
    noise_of,
    photocurrent_of,
    signal_currents,
    solve,
)
from qwip_cli.models.emission.photoresponse import Photoresponse, absorption_alone, photoresponse
from qwip_cli.models.emission.profile import along_the_stack, band_edges
from qwip_cli.models.emission.spectrum import band_diagram, leaving_strengths, spectrum_result
from qwip_cli.models.emission.stability import stability_notices
from qwip_cli.models.emission.terminals import (
    dark_conductance,
    lit_conductances,
    modulation_of,
    slope_of_geometric_mean,
)
from qwip_cli.models.emission.wells import WellKind, WellMeans, dark_current_shares, well_kinds, well_means
from qwip_cli.models.interface import Currents
from qwip_cli.models.shared.detector import Detector
from qwip_cli.models.shared.doubts import freeze_out_notices, line_tail_notices
from qwip_cli.models.shared.kept import kept_by_temperature
from qwip_cli.models.shared.light import Light
from qwip_cli.models.shared.signal import own_signal
from qwip_cli.models.shared.terminals import Modulation
from qwip_cli.physics.constants import A_PER_W, BOLTZMANN, Array
from qwip_cli.physics.optics.light import Signal
from qwip_cli.physics.transport.photoconductor.state import SteadyState
from qwip_cli.physics.transport.photoconductor.states import Device
from qwip_cli.physics.transport.photoconductor.wafer import Wafer
from qwip_cli.records.analysis import ExplainResult
from qwip_cli.records.device import SpectrumResult
from qwip_cli.spec.settings import design_step

# The step in 1/T, as a share of it, of the activation energy.
_NUDGE = 5e-4


@dataclass(frozen=True, eq=False)
class EmissionModel(Detector):
    """Emission from biased, open wells in series, drift and capture. See Model for the shared methods.

    Lists have an entry for each reading of the period, the likeliest first.
    """

    @cached_property
    def device(self) -> Device:
        return device_from(self.settings)

    @cached_property
    def wafers(self) -> tuple[Wafer, ...]:
        return wafers_from(self.settings, self.device)

    @cached_property
    def defaults(self) -> Defaults:
        return emission_defaults(self.settings, self.device)

    @cached_property
    def exposure(self) -> Exposure:
        exposure = expose(self.wafers, self.settings, self.force)
        for signal in filter(None, (own_signal(self), self.oscillator)):
            exposure = exposure.with_signal(signal)
        return exposure

    @cached_property
    def _outside(self) -> str:
        return doubts.outside_model(self.device)

    def _require_currents(self) -> None:
        if self._outside:
            raise NoAnswerError(f"{self._outside}, so it gives no currents. {doubts.CASCADE_REMEDY}")

    def experiments(self, temperature: float, in_dark: bool = False) -> list[Experiment]:
        self._require_currents()
        kinetics, voltage = (
            kinetics_from(self.settings, self.tau, temperature),
            self.force * self.settings.biased_length,
        )
        gas, exposure = electron_temperature_from(self.settings, temperature), None if in_dark else self.exposure
        return [Experiment(wafer, kinetics, voltage, gas, exposure) for wafer in self.wafers]

    @kept_by_temperature
    def dark_states(self, temperature: float, starts: list[SteadyState] | None = None) -> list[SteadyState]:
        return list(map(solve, self.experiments(temperature, in_dark=True), starts or repeat(None)))

    @kept_by_temperature
    def lit_states(self, temperature: float, starts: list[SteadyState] | None = None) -> list[SteadyState]:
        return list(map(solve, self.experiments(temperature), starts or self.dark_states(temperature)))

    @kept_by_temperature
    def photocurrents(self, temperature: float) -> list[float]:
        darks = self.dark_states(temperature)
        return list(map(photocurrent_of, self.experiments(temperature), self.lit_states(temperature), darks))

    @kept_by_temperature
    def detections(self, temperature: float) -> list[Detection]:
        return list(map(detect, self.experiments(temperature), self.lit_states(temperature)))

    @kept_by_temperature
    def spectra(self, temperature: float) -> Photoresponse:
        if self._outside:
            return absorption_alone(self.exposure)
        return photoresponse(self.wafers, self.detections(temperature), self.exposure, self.force)

    def _response(self, temperature: float) -> Photoresponse:
        self._require_currents()
        return self.spectra(temperature)

    def well_kinds(self, temperature: float, reading: int = 0) -> list[WellKind]:
        response = None if self._outside else self.detections(temperature)[reading].response
        return well_kinds(self.wafers[reading], self.run.spec.periods, self.force, response)

    @kept_by_temperature
    def well_means(self, temperature: float) -> WellMeans:
        row = blend(self.wafers, [well_means(each) for each in self.lit_states(temperature)])
        return WellMeans(row[0], row[1], row[2], row[3:])

    def settle(self, temperature: float, start: Any, in_dark: bool) -> list[SteadyState]:
        return self.dark_states(temperature, start) if in_dark else self.lit_states(temperature, start)

    def computed_tau(self) -> float:
        return self.at(tau=math.nan).well_means(self.working_temperature).capture_time

    def check_size(self) -> None:
        for reading in self.device.readings:
            self.device.wells(reading, self.direction)

    @property
    def depth(self) -> float:
        return self.device.depth

    @cached_property
    def design_energy(self) -> float:
        if self.run.spec.design:
            return design_step(self.run.spec.design)
        # A signal's default width follows from this energy, so that signal must not shine here.
        quiet = self.without_signal()
        return quiet.exposure.light.peak(quiet.spectra(self.working_temperature).absorption)

    def level_peaks(self, count: int) -> Array:
        """The photon that each of the first well's lowest levels absorbs most."""
        states, light = (
            self.wafers[0].states(0, int(self.direction), abs(self.force)),
            Light(self.settings, self.device.photon),
        )
        return np.array([light.peak(states.well.spectrum(each.strengths[0])) for each in states.lines_of_levels(count)])

    def dark(self, temperature: float) -> float:
        sizes = [abs(each.current) for each in self.dark_states(temperature)]
        return self.direction * blend_logs(self.wafers, sizes) * self.amperes if self.force else 0.0

    def total(self, temperature: float) -> float:
        if self.force and len(self.wafers) == 1:
            return self.lit_states(temperature)[0].current * self.amperes
        return self.currents(temperature).total

    def _unless_rounding(self, current: float, photons: Array, temperature: float) -> float:
        """With no bias, a symmetric device has no current."""
        return current if self.force or abs(current) > self.spectra(temperature).rounding @ photons else 0.0

    def currents(self, temperature: float) -> Currents:
        dark = self.dark(temperature)
        photocurrent = float(blend(self.wafers, self.photocurrents(temperature)))
        if not self.force:
            photons = self.exposure.photons(temperature)
            photocurrent = self._unless_rounding(photocurrent, photons.absorbed + photons.radiated, temperature)
        return Currents(dark, photocurrent * self.amperes)

    def signal_currents(self, signals: Iterable[Signal], temperature: float) -> Iterator[float]:
        detections = self.detections(temperature)
        photons, *copies = tee(map(self.exposure.of_signal, signals), 1 + len(detections))
        by_wafer = map(signal_currents, self.experiments(temperature), detections, copies)
        for signal, *added in zip(photons, *by_wafer, strict=True):
            yield self._unless_rounding(float(blend(self.wafers, added)), signal, temperature) * self.amperes

    def response_peak(self, temperature: float) -> float:
        return self._response(temperature).peak

    def spectral_response(self, temperature: float) -> tuple[Light, Array]:
        return self.exposure.light, self._response(temperature).response

    def scene_over_beam(self, temperature: float) -> Array:
        return self.exposure.reaching_from_scene / (self.exposure.reaching + 1e-300)

    def activation_energy(self, temperature: float) -> float:
        if not self.force:
            return math.nan
        here = self.dark_states(temperature)
        colder = map(solve, self.experiments(temperature / (1 + _NUDGE), in_dark=True), here)
        fall = blend(
            self.wafers, [one.log_current - other.log_current for one, other in zip(here, colder, strict=True)]
        )
        return BOLTZMANN * temperature * float(fall) / _NUDGE

    @kept_by_temperature
    def noises(self, temperature: float) -> tuple[float, float]:
        own, of_light = zip(*map(noise_of, self.detections(temperature), self.dark_states(temperature)), strict=True)
        share = self.settings.electrical_share
        return share * blend_logs(self.wafers, own), share * float(blend(self.wafers, of_light))

    def conductance(self, temperature: float, in_dark: bool = False) -> float:
        share = self.settings.electrical_share
        if not in_dark and len(self.wafers) == 1:
            return share * lit_conductances(self.detections(temperature), self.exposure)[0]
        darks = self.dark_states(temperature)
        in_darkness = list(map(dark_conductance, self.experiments(temperature, in_dark=True), darks))
        of_light = 0.0
        if not in_dark:
            in_light = lit_conductances(self.detections(temperature), self.exposure)
            of_light = float(blend(self.wafers, np.subtract(in_light, in_darkness)))
        return share * (slope_of_geometric_mean(darks, in_darkness) + of_light)

    def modulation(self, temperature: float, energy: float) -> Modulation:
        spectra, relaxation = self._response(temperature), self.well_means(temperature).relaxation_time
        steady = self.conductance(temperature), sum(self.noises(temperature))
        return modulation_of(self.detections(temperature), self.exposure, spectra, energy, relaxation, steady)

    def figures(self, temperature: float) -> dict[str, float | Array]:
        """Efficiency, responsivity, NEP and D* are at the response peak."""
        darks, lits = self.dark_states(temperature), self.lit_states(temperature)
        spectra, means = self.spectra(temperature), self.well_means(temperature)
        shares = blend(self.wafers, [dark_current_shares(each) for each in darks])
        thermionic, field_assisted, tunnelling = self.dark(temperature) * shares
        figures: dict[str, float | Array] = {
            "quantum_efficiency": spectra.at_peak(spectra.absorption),
            "gain": spectra.gain,
            "population": means.population,
            "thermionic_A_per_cm2": thermionic,
            "field_assisted_A_per_cm2": field_assisted,
            "tunnelling_A_per_cm2": tunnelling,
            "capture_probability": means.capture_probability,
            "capture_time_ps": means.capture_time,
            "relaxation_time_ps": means.relaxation_time,
        }
        figures |= self.noise_figures(temperature, spectra.at_peak(spectra.response) * A_PER_W)
        if self.wafers[0].contacts:
            figures |= along_the_stack(darks[0], lits[0])
        if self.run.spec.electron_temperature != "lattice":
            figures["electron_temperature_K"] = blend(self.wafers, [each.chain.kinetics.temperature for each in lits])
        return figures

    def band_edges(self, temperature: float) -> dict[str, Any]:
        if self._outside or not self.wafers[0].contacts:
            return {}
        return band_edges(self.dark_states(temperature)[0], self.lit_states(temperature)[0], self.settings.epitaxy.rows)

    def spectrum(self, whole: bool = True) -> SpectrumResult:
        temperature, strengths = self.working_temperature, np.full(3, np.nan)
        if not self._outside:
            by_wafer = [
                leaving_strengths(lit.chain, self.well_kinds(temperature, reading), self.force)
                for reading, lit in enumerate(self.lit_states(temperature))
            ]
            strengths = blend(self.wafers, by_wafer)
        spectra, kinds = self.spectra(temperature), self.well_kinds(temperature)
        found = spectrum_result(self.exposure, spectra, kinds, strengths, self.force, self.notices(temperature), whole)
        if not whole:
            return found
        reverse = self.at(force=-self.force).spectra(temperature).response * A_PER_W
        drawn = band_diagram(self.wafers[0], kinds, self.force) | self.band_edges(temperature)
        return replace(found, reverse_responsivity_A_per_W=reverse, **drawn)

    def explain(self, temperature: float) -> ExplainResult:
        currents, wells = self.currents(temperature), list[Contribution]()
        for reading, detection in enumerate(self.detections(temperature)):
            wells += contributions(detection, self.well_kinds(temperature, reading), self.force)
        return explain_result(wells, currents, temperature, self.design_energy, self.notices(temperature))

    def point_notices(self, temperature: float, told: Collection[str] = ()) -> list[Notice]:
        dark, lit, found = self.dark_states(temperature)[0], self.lit_states(temperature)[0], list[Notice]()
        if "no-single-answer" not in told:
            found += [*stability_notices(dark, "in the dark"), *stability_notices(lit, "in the light")][:1]
        return found + list(heat_notices(self.run.spec, self.experiments(temperature)[0], dark, lit, told))

    def cold_notices(self, temperature: float) -> list[Notice]:
        """The currents there are solved only if the light lies in a line's tail."""
        exposure, donors = self.exposure, min(cell.donors for cell in self.wafers[0].cells)
        found = list(freeze_out_notices(self.settings, donors, temperature))
        if not self._outside:
            absorption = exposure.absorbance * exposure.reaching
            found += line_tail_notices(exposure.light, absorption, lambda: self.noises(temperature))
        return found

    def notices(self, temperature: float) -> list[Notice]:
        spectra, kinds = self.spectra(temperature), self.well_kinds(temperature)
        found = [*doubts.optics_notices(self.exposure, spectra, kinds), *self.cold_notices(temperature)]
        if self._outside:
            text = f"{self._outside}, so it gives only the absorption. {doubts.CASCADE_REMEDY}."
            return [*found, Notice("outside-model", text)]
        lit = self.lit_states(temperature)[0]
        found += doubts.escape_notices(self.exposure, spectra, self.force)
        found += doubts.few_wells_notices(self.wafers[0])
        found += doubts.well_notices(self.wafers[0], kinds, lit.chain.kinetics.temperature)
        found += doubts.reading_notices(self.dark_states(temperature))
        of_state = [
            *self.point_notices(temperature),
            *doubts.field_notices(lit),
            *doubts.contact_notices(lit, self.settings),
        ]
        return with_new_codes(found, of_state)
