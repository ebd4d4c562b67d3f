"""Any detector behind the series resistance of [circuit], which takes its share of the bias."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import tee
from typing import Any, NamedTuple

from qwip_cli.errors import Notice
from qwip_cli.models.defaults import Defaults
from qwip_cli.models.interface import Currents
from qwip_cli.models.shared.detector import Detector
from qwip_cli.models.shared.kept import kept_by_temperature
from qwip_cli.models.shared.light import Light
from qwip_cli.models.shared.load_line import LoadPoint, on_load_line
from qwip_cli.models.shared.terminals import Modulation, Terminals
from qwip_cli.physics import constants as unit
from qwip_cli.physics.constants import Array
from qwip_cli.physics.optics.light import Signal
from qwip_cli.records.analysis import ExplainResult
from qwip_cli.records.device import SpectrumResult
from qwip_cli.spec.schema import Spec

# What changes a barrier's voltage by less than this share of k_BT, or a current by less than this share of it, is taken
# to first order. So no two nearly equal currents are subtracted, and no well is solved again for nothing.
_WEAK = 1e-3
_DARK_PARTS = ("thermionic_A_per_cm2", "field_assisted_A_per_cm2", "tunnelling_A_per_cm2")


def series_resistance(spec: Spec) -> float:
    """R·A, in mV for each electron per nm² and ps."""
    return spec.circuit.series_ohm * spec.area_um2 * unit.UM2 * unit.OHM


class _Loaded(NamedTuple):
    """A detector under its share of the bias. Without a `point` the resistance's share is slight, and not taken off."""

    detector: Detector
    state: Any  # of its `settle`
    point: LoadPoint | None


@dataclass(frozen=True, eq=False, kw_only=True)
class BehindResistance(Detector):
    """A `model` in series with the resistance. Its `force` is the whole bias over the device's length."""

    model: type[Detector]

    def _bare(self, force: float | None) -> Detector:
        return self.model(self.run, force, self.given_tau, self.oscillator)

    @cached_property
    def _unloaded(self) -> Detector:
        """Under the whole bias."""
        return self._bare(self.given_force)

    @property
    def defaults(self) -> Defaults:
        return self._unloaded.defaults

    @property
    def depth(self) -> float:
        return self._unloaded.depth

    @property
    def design_energy(self) -> float:
        return self._unloaded.design_energy

    def check_size(self) -> None:
        self._unloaded.check_size()

    def computed_tau(self) -> float:
        return self._unloaded.computed_tau()

    @property
    def _resistance(self) -> float:
        """mV for each electron per nm² and ps."""
        return series_resistance(self.run.spec)

    def _is_slight(self, current: float, temperature: float) -> bool:
        """Whether the detector answers linearly to the voltage that these A/cm² drop in the resistance."""
        barriers = 1 if self.run.spec.finite else self.run.spec.periods
        return self._resistance * abs(current) * unit.A_PER_CM2 < _WEAK * barriers * unit.BOLTZMANN * temperature

    def _loaded(self, temperature: float, start: _Loaded | None, in_dark: bool) -> _Loaded:
        """Each trial bias is solved from the one before, and the first from `start`."""
        length, solved = self.settings.biased_length, dict[float, _Loaded]()
        supply, state = self.force * length, start.state if start else None

        def current(voltage: float) -> float:
            nonlocal state
            detector = self._unloaded if voltage == supply else self._bare(voltage / length)
            state = detector.settle(temperature, state, in_dark)
            solved[voltage] = _Loaded(detector, state, None)
            return (detector.dark(temperature) if in_dark else detector.total(temperature)) * unit.A_PER_CM2

        near = start.point if start else None
        if near is None and self._is_slight(current(supply) / unit.A_PER_CM2, temperature):
            return solved[supply]
        point = on_load_line(current, supply, self._resistance, unit.BOLTZMANN * temperature, near)
        return solved[point.voltage]._replace(point=point)

    @kept_by_temperature
    def _dark(self, temperature: float, start: _Loaded | None = None) -> _Loaded:
        return self._loaded(temperature, start, in_dark=True)

    @kept_by_temperature
    def _lit(self, temperature: float, start: _Loaded | None = None) -> _Loaded:
        return self._loaded(temperature, start, in_dark=False)

    def settle(self, temperature: float, start: _Loaded | None, in_dark: bool) -> _Loaded:
        # Only the states go on. Whether the resistance's share is slight must be asked anew.
        start = start._replace(point=None) if start else None
        return self._dark(temperature, start) if in_dark else self._lit(temperature, start)

    def _in_light(self, temperature: float) -> Detector:
        return self._lit(temperature).detector

    @kept_by_temperature
    def _conductance(self, temperature: float) -> float:
        return self._in_light(temperature).conductance(temperature)

    def _passed(self, temperature: float) -> float:
        """1/(1 + RY), the share of a small current that leaves the lit detector. Eq. (C15)."""
        return 1 / (1 + self._resistance * self._conductance(temperature))

    def _passed_in_dark(self, temperature: float) -> float:
        return 1 / (1 + self._resistance * self._dark(temperature).detector.conductance(temperature, in_dark=True))

    def dark(self, temperature: float) -> float:
        detector, _, point = self._dark(temperature)
        dark = detector.dark(temperature)
        return dark * self._passed_in_dark(temperature) if dark and not point else dark

    def total(self, temperature: float) -> float:
        detector, _, point = self._lit(temperature)
        return detector.total(temperature) * (1.0 if point else self._passed(temperature))

    def currents(self, temperature: float) -> Currents:
        lit, dark = self._in_light(temperature).currents(temperature), self.dark(temperature)
        weak = abs(lit.photo) < _WEAK * abs(lit.dark) or self._is_slight(lit.photo, temperature)
        return replace(
            lit, dark=dark, photo=lit.photo * self._passed(temperature) if weak else self.total(temperature) - dark
        )

    def signal_currents(self, signals: Iterable[Signal], temperature: float) -> Iterator[float]:
        background, passed = self._lit(temperature), self._passed(temperature)
        total, supply = self.total(temperature) * unit.A_PER_CM2, self.force * self.settings.biased_length
        point = background.point or LoadPoint(supply - self._resistance * total, 1 / passed, total)
        previous, (signals, again) = background._replace(point=point), tee(signals)
        for signal, shorted in zip(signals, background.detector.signal_currents(again, temperature), strict=True):
            if self._is_slight(shorted, temperature):
                yield shorted * passed
            else:
                previous = replace(self, oscillator=signal)._lit(temperature, previous)
                assert previous.point
                yield (previous.point.current - point.current) / unit.A_PER_CM2

    def spectral_response(self, temperature: float) -> tuple[Light, Array]:
        light, response = self._in_light(temperature).spectral_response(temperature)
        return light, response * self._passed(temperature)

    def scene_over_beam(self, temperature: float) -> Array:
        return self._in_light(temperature).scene_over_beam(temperature)

    def noises(self, temperature: float) -> tuple[float, float]:
        own, of_light = self._in_light(temperature).noises(temperature)
        terminals = Terminals(0, self._conductance(temperature), own)
        outside = terminals.behind(self._resistance, unit.BOLTZMANN * temperature)
        return outside.noise, of_light * self._passed(temperature) ** 2

    def figures(self, temperature: float) -> dict[str, float | Array]:
        bare, passed = self._in_light(temperature), self._passed(temperature)
        figures = bare.figures(temperature)
        outside = self.noise_figures(temperature, float(figures["responsivity_A_per_W"]) * passed)
        # What the bare model does not know stays unknown.
        figures |= {name: value for name, value in outside.items() if not math.isnan(figures[name])}
        figures["gain"] = figures["gain"] * passed
        if dark := bare.dark(temperature):
            figures |= {name: figures[name] * self.dark(temperature) / dark for name in figures.keys() & _DARK_PARTS}
        if "r0a_ohm_cm2" in figures:
            figures["r0a_ohm_cm2"] += self._resistance / unit.OHM * unit.PER_CM2
        return figures

    def activation_energy(self, temperature: float) -> float:
        return self._dark(temperature).detector.activation_energy(temperature) * self._passed_in_dark(temperature)

    def spectrum(self, whole: bool = True) -> SpectrumResult:
        temperature = self.working_temperature
        found, passed = self._in_light(temperature).spectrum(whole), self._passed(temperature)
        names = ("responsivity_A_per_W", "peak_responsivity_A_per_W", "line_responsivity_A_per_W", "peak_gain")
        changes: dict[str, Any] = {name: getattr(found, name) * passed for name in names}
        if found.reverse_responsivity_A_per_W is not None:
            reverse = self.at(force=-self.force).spectral_response(temperature)[1]
            changes["reverse_responsivity_A_per_W"] = reverse * unit.A_PER_W
        return replace(found, **changes)

    def response_peak(self, temperature: float) -> float:
        return self._in_light(temperature).response_peak(temperature)

    def modulation(self, temperature: float, energy: float) -> Modulation:
        """Of the detector alone, at its share of the bias."""
        return self._in_light(temperature).modulation(temperature, energy)

    def band_edges(self, temperature: float) -> dict[str, Any]:
        lit = self._in_light(temperature).band_edges(temperature)
        dark = self._dark(temperature).detector.band_edges(temperature)
        return lit | {name: value for name, value in dark.items() if name.startswith("dark_")}

    def explain(self, temperature: float) -> ExplainResult:
        """Of the detector alone, at its share of the bias."""
        return self._in_light(temperature).explain(temperature)

    def notices(self, temperature: float) -> list[Notice]:
        return self._in_light(temperature).notices(temperature)

    def point_notices(self, temperature: float, told: Collection[str] = ()) -> list[Notice]:
        return self._in_light(temperature).point_notices(temperature, told)

    def cold_notices(self, temperature: float) -> list[Notice]:
        return self._in_light(temperature).cold_notices(temperature)
