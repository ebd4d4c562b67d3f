"""When a slowly converging iteration has settled, and when it can leap ahead."""


class Settling:
    """The successive changes of the one number that an iteration is after."""

    def __init__(self) -> None:
        self._value = 0.0
        self._changes: list[float] = []

    def add(self, value: float) -> float:
        """Record the next value, and return how far it moved."""
        self._changes.append(value - self._value)
        self._value = value
        return abs(self._changes[-1])

    def settled(self, allowed: float) -> bool:
        """Whether the last step is within `allowed`. A small step after a large one is only a turning point."""
        recent = [abs(change) for change in self._changes[-2:]]
        return len(recent) == 2 and recent[1] <= allowed and recent[0] <= 4 * allowed

    def leap(self) -> float:
        """If the steps have become a geometric series, all that remain in units of the last; otherwise zero.

        This is Aitken's extrapolation. The caller must make the leap, and the record of steps starts afresh.
        """
        if len(self._changes) < 3 or 0 in self._changes[-3:]:
            return 0.0
        first, second, third = self._changes[-3:]
        ratio = third / second
        if not 0.3 < ratio < 0.98 or abs(second / first - ratio) > 0.03 * (1 - ratio):
            return 0.0
        remaining = ratio / (1 - ratio)
        self._value += remaining * third
        self._changes.clear()
        return remaining
