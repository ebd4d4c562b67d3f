"""Exact bound levels of one period between infinitely thick barriers, by phase matching."""

import math
from collections.abc import Sequence

from qwip_cli.physics.constants import KINETIC
from qwip_cli.physics.roots import root_between
from qwip_cli.physics.structure.stack import Layer, Stack

# A state closer than this to the barrier top (meV) is quasi-bound, and is not counted.
_BINDING = 1e-6


def _phase_after(layers: Sequence[Layer], barrier: Layer, energy: float, scale: float) -> float:
    """The continuous angle of (ψ'/m, scale·ψ) after `layers`, for the solution that decays into `barrier`."""
    decay = math.sqrt(max(barrier.potential - energy, 0.0) / (KINETIC * barrier.mass_at(energy)))
    angle = math.atan2(scale, decay)
    for layer in layers:
        mass = layer.mass_at(energy)
        square = mass * (energy - layer.potential) / KINETIC
        wavenumber = math.sqrt(abs(square)) or 1e-150
        ratio = wavenumber / (mass * scale)
        turns, rest = divmod(angle, math.pi)
        sine, cosine = math.sin(rest), math.cos(rest)
        if square > 0:
            more, rest = divmod(math.atan2(ratio * sine, cosine) + wavenumber * layer.thickness, math.pi)
            angle = (turns + more) * math.pi + math.atan2(math.sin(rest), ratio * math.cos(rest))
        else:
            # tanh in place of cosh and sinh: only the direction matters, and nothing overflows.
            growth = math.tanh(wavenumber * layer.thickness)
            new_sine, new_cosine = sine + cosine * growth / ratio, cosine + sine * growth * ratio
            angle += math.atan2(cosine * new_sine - sine * new_cosine, cosine * new_cosine + sine * new_sine)
    return angle


class IsolatedWell:
    """The layers between two barriers of a stack, met from both sides at the deepest one.

    `barrier` is the index of the layer that becomes infinitely thick; by default, the stack's main barrier.
    """

    def __init__(self, stack: Stack, barrier: int | None = None) -> None:
        layers, top = stack.layers, stack.main_barrier if barrier is None else barrier
        self.barrier = layers[top]
        inside = layers[top + 1 :] + layers[:top]
        unlike = [i for i, layer in enumerate(inside) if layer.potential != self.barrier.potential]
        if not unlike:
            raise ValueError("a stack needs a layer below its highest band edge")
        deepest = min(unlike, key=lambda i: inside[i].potential)
        self.deepest = inside[deepest]
        self._left = inside[unlike[0] : deepest]
        self._right = inside[deepest + 1 : unlike[-1] + 1][::-1]
        self._symmetric = self._left == self._right

    def quantum_number(self, energy: float) -> float:
        """A continuous function of energy that rises through 1, 2, 3, ... at the levels. Eq. (S10)."""
        mass = self.deepest.mass_at(energy)
        wavenumber = math.sqrt(mass * max(energy - self.deepest.potential, 1e-200) / KINETIC)
        left = _phase_after(self._left, self.barrier, energy, wavenumber / mass)
        right = left if self._symmetric else _phase_after(self._right, self.barrier, energy, wavenumber / mass)
        return (left + right + wavenumber * self.deepest.thickness) / math.pi

    def count(self) -> int:
        """The number of bound levels."""
        return int(self.quantum_number(self.barrier.potential - _BINDING))

    def levels(self) -> list[float]:
        """Every bound level, ascending, in meV."""
        low, high = self.deepest.potential, self.barrier.potential - _BINDING

        def level(number: int) -> float:
            return root_between(lambda energy: self.quantum_number(energy) - number, low, high, xtol=1e-10, maxiter=300)

        return [level(number) for number in range(1, self.count() + 1)]
