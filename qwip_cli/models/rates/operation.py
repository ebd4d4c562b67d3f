"""A cascade at one bias and temperature. Fluxes are in electrons/(nm²·ps) along the growth direction."""

from functools import cached_property

import numpy as np

from qwip_cli.errors import NoAnswerError
from qwip_cli.models.shared.light import NARROWEST, Light, Photons, photon_grid, usual_linewidth
from qwip_cli.models.states.period import Period
from qwip_cli.physics.constants import BOLTZMANN, Array
from qwip_cli.physics.optics.absorption import absorbance
from qwip_cli.physics.optics.light import Signal
from qwip_cli.physics.optics.transitions import Modes, modes_of
from qwip_cli.physics.scattering.pairs import SLOWEST, Pairs
from qwip_cli.physics.transport.photoconductor.drift import radiative_bias
from qwip_cli.physics.transport.rate_equations import Hopping
from qwip_cli.spec.settings import Settings

# In periods. A symmetric stack's advances are zero to this, and anything smaller is rounding.
_ROUNDING = 1e-6
# The grid spans, and resolves, the modes with at least this share of the strongest one's strength.
_VISIBLE = 1e-3
# Periods that differ by less than this share count as stages of one cascade.
_ALIKE = 0.05


def _above_rounding(advances: np.ndarray) -> np.ndarray:
    return np.where(np.abs(advances) > _ROUNDING, advances, 0)


class Cascade:
    """The states under one bias, which are solved at the structure's temperature, and the light on them."""

    def __init__(self, settings: Settings, period: Period, force: float, oscillator: Signal | None) -> None:
        self.settings, self.period, self.force, self.oscillator = settings, period, force, oscillator
        self.periods = settings.spec.periods * period.copies
        self.stages = period.stack.repeats(_ALIKE)

    @cached_property
    def pairs(self) -> Pairs:
        pairs = self.period.dephased(self.force)
        if pairs.states.energies.size < 2:
            raise NoAnswerError(
                "transport.model: the period has one bound level, and the rate equations follow only those. "
                'Set it to "emission-capture"'
            )
        return pairs

    def modes(self, hopping: Hopping) -> tuple[Modes, Array]:
        """With their full widths."""
        settings, given = self.settings, self.settings.spec.spectrum.linewidth_meV
        screening = settings.dielectric if settings.switch("depolarisation") else None
        modes = modes_of(self.pairs, hopping.subbands, screening, settings.in_plane_nonparabolicity)
        if isinstance(given, str):
            return modes, np.maximum(modes.shares @ hopping.widths[modes.pairs], NARROWEST)
        return modes, np.full(modes.energies.size, given or usual_linewidth(self._mean_transition))

    @cached_property
    def _mean_transition(self) -> float:
        return modes_of(self.pairs, self.period.unbiased_filling(self.pairs.states), None, False).mean_energy

    @cached_property
    def light(self) -> Light:
        modes, widths = self.modes(Hopping(self.pairs, self.period.unbiased_filling(self.pairs.states)))
        visible, mean = modes.strengths >= _VISIBLE * modes.strengths.max(), max(modes.mean_energy, 0.5)
        high = max(3 * mean, 1.5 * modes.energies[visible].max(), min(20 * mean, 260.0))
        narrowest = float(np.min(widths[visible] / modes.energies[visible]))
        return Light(self.settings, photon_grid(mean / 12, high, narrowest, self.period.fineness))


class CascadeOperation:
    """Spectra are on the cascade's photon grid. The background is weak, and is taken to first order."""

    def __init__(self, cascade: Cascade, temperature: float) -> None:
        self.cascade, self.temperature = cascade, temperature
        self.hopping = cascade.period.hopping(cascade.pairs, temperature)
        self._electrons = cascade.period.electrons

    @property
    def dark(self) -> float:
        return self._electrons * self.hopping.network.velocity if self.cascade.force else 0.0

    @property
    def exchange(self) -> float:
        """With no bias, the electrons that cross each way. Over k_BT, it is one period's conductance."""
        return self._electrons * self.hopping.network.variance / 2

    @property
    def floor(self) -> float:
        """A smaller exchange rests on rates that rounding has spoilt."""
        return self._electrons * SLOWEST

    @property
    def least_noise(self) -> float:
        """A noise is 4 times an exchange. Below the floor, the light's must be a hundred times that to be all."""
        return 400 * self.floor / self.cascade.periods

    @property
    def own_noise(self) -> float:
        """Johnson's with no bias, and shot noise under it. The periods are independent, and in series. Eq. (N1)."""
        return 4 * self.exchange / self.cascade.periods

    @cached_property
    def modes(self) -> tuple[Modes, Array]:
        return self.cascade.modes(self.hopping)

    @cached_property
    def _absorbances(self) -> Array:
        """Of each mode in one period, (mode, photon)."""
        light, (modes, widths) = self.cascade.light, self.modes
        return absorbance(modes.spectra(light.photon, widths), light.index)

    def _by_mode(self, jumps: Array) -> Array:
        """From a value of each jump (d, from, to), that of the jumps which each mode makes."""
        modes = self.modes[0]
        periods, first, second = (each[modes.pairs] for each in self.cascade.pairs.index)
        onward, back = jumps[1 + periods, first, second], jumps[1 - periods, second, first]
        return modes.shares @ np.where(modes.rising, onward, back)

    @cached_property
    def absorbance(self) -> Array:
        return self._absorbances.sum(axis=0)

    @cached_property
    def _reaching(self) -> Array:
        return self.cascade.light.absorbed(self.cascade.periods * self.absorbance)

    @cached_property
    def absorption(self) -> Array:
        """The share of the light that the whole stack absorbs."""
        return self.cascade.periods * self.absorbance * self._reaching

    @cached_property
    def _advances(self) -> Array:
        """The periods that an electron gains in the end by each jump."""
        return _above_rounding(self.hopping.network.advances)

    @cached_property
    def _carried(self) -> Array:
        """The absorbance, with each photon counted by the periods that its electron gains."""
        return self._by_mode(self._advances) @ self._absorbances

    @cached_property
    def _squared(self) -> Array:
        """The same, by the square of that."""
        return self._by_mode(self._advances**2) @ self._absorbances

    @cached_property
    def photons(self) -> Photons:
        """Their products with an absorbance are the photons that a period absorbs and radiates, per nm² and ps."""
        light, oscillator = self.cascade.light, self.cascade.oscillator
        photons = light.exchange(self.temperature, self.modes[0].mean_energy).times(self._reaching_from_scene)
        if oscillator:
            photons = photons.with_signal(oscillator.photons_on(light.photon) * self._reaching)
        return photons.times(1 / self.cascade.settings.electrical_share)

    @cached_property
    def _reaching_from_scene(self) -> Array:
        return self.cascade.light.absorbed_from_scene(self.cascade.periods * self.absorbance)

    @property
    def scene_over_beam(self) -> Array:
        return self._reaching_from_scene / (self._reaching + 1e-300)

    @property
    def lifted_share(self) -> float:
        """The share of the electrons that the light moves to other states."""
        network = self.hopping.network
        stays = [network.accumulated(each) for each in np.eye(network.shares.size)]
        moved = np.sum([np.abs(each - each[:, None]) for each in stays], axis=0) / 2
        by_mode = self._by_mode(np.broadcast_to(moved, network.rates.shape))
        return float(by_mode @ self._absorbances @ self.photons.surplus) / self._electrons

    @property
    def photo(self) -> float:
        """Σ a·(absorbed - radiated) over the jumps' advances a, and what a small bias drives through those jumps.

        Eq. (N3).
        """
        drop = self.cascade.force * self.cascade.period.stack.period / (BOLTZMANN * self.temperature)
        return float(self._carried @ self.photons.net + radiative_bias(drop) * self._squared @ self.photons.exchanged)

    @property
    def background_noise(self) -> float:
        return self.light_noise(self.hopping.network.advances)

    def light_noise(self, advances: np.ndarray) -> float:
        """Each photon that is absorbed or radiated brings its own shot noise; the surplus, also the jumps that follow.

        Where light rather takes jumps away, that lowers the detector's own noise, and is not counted as the light's.
        Eq. (N4).
        """
        photons, later = self.photons, self.hopping.network.following_variances(advances)
        following = self._by_mode(later) @ self._absorbances @ photons.surplus
        squared = self._by_mode(np.abs(_above_rounding(advances)) ** 2) @ self._absorbances
        variance = squared @ (photons.absorbed + photons.radiated) + max(float(following), 0.0)
        return 2 * float(variance) / self.cascade.periods

    @cached_property
    def shape(self) -> Array:
        """The response for placing its peak and cutoff; the absorption, if there is none."""
        shape = np.abs(self._carried) * self._reaching / self.cascade.light.photon
        return shape if shape.any() else self.absorption

    @cached_property
    def peak(self) -> float:
        return self.cascade.light.peak(self.shape)

    def at_peak(self, spectrum: Array) -> float:
        return float(np.interp(self.peak, self.cascade.light.photon, spectrum))

    @cached_property
    def direction(self) -> float:
        """The sign of the photocurrent at the peak."""
        return float(np.copysign(1.0, self.at_peak(self._carried)))

    @cached_property
    def extraction(self) -> Array:
        """The stages that an electron gains for each absorbed photon. It is positive at the peak."""
        return self.direction * self.cascade.stages * self._carried / self.absorbance

    @cached_property
    def response(self) -> Array:
        """Electrons through the circuit for each meV of incident light. It is positive at the peak. Eq. (R13)."""
        return self.response_of(self._advances)

    def response_of(self, advances: np.ndarray) -> np.ndarray:
        """The same, for the advances at any frequency."""
        carried = self._by_mode(_above_rounding(advances)) @ self._absorbances
        return self.direction * carried * self._reaching / self.cascade.light.photon
