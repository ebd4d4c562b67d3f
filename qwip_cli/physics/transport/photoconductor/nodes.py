"""Which wells, contacts and barriers are neighbours."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qwip_cli.physics.constants import Array


class Faces(NamedTuple):
    """Where the contacts meet their barriers, from the bottom up. A contact between two stacks has two faces."""

    node: np.ndarray  # of the contact
    link: np.ndarray  # its barrier
    well: np.ndarray  # the number, among the wells, of that beyond the barrier
    inward: np.ndarray  # the sign of a force that draws electrons out of the contact


@dataclass(frozen=True, eq=False)
class Nodes:
    """`count` nodes in the order of growth. Link i is the barrier from node i to the next one.

    Between contacts the first and the last node are those. The rest are wells, but for any `floating` contacts, which
    no wire reaches. In a ring all are wells, and the last link leads to the first well of the next period, whose levels
    are lower by the bias.
    """

    count: int
    is_ring: bool
    floating: np.ndarray = field(default_factory=lambda: np.zeros(0, int))

    @cached_property
    def contacts(self) -> np.ndarray:
        return np.zeros(0, int) if self.is_ring else np.array([0, *self.floating, self.count - 1])

    @cached_property
    def faces(self) -> Faces:
        node = np.repeat(self.contacts, 2)[1:-1]
        inward = np.tile([1, -1], node.size // 2)
        return Faces(node, np.minimum(node, node + inward), np.searchsorted(self.wells, node + inward), inward)

    @cached_property
    def wells(self) -> np.ndarray:
        """The node of each well. It is also the link ahead of that well."""
        return np.delete(np.arange(self.count), self.contacts)

    @cached_property
    def behind(self) -> np.ndarray:
        """The link behind each well."""
        return (self.wells - 1) % self.count

    @cached_property
    def links(self) -> np.ndarray:
        """The node at which each link starts."""
        return np.arange(self.count if self.is_ring else self.count - 1)

    @cached_property
    def link_ends(self) -> np.ndarray:
        """The node at which each link ends."""
        return (self.links + 1) % self.count

    @cached_property
    def joins_wells(self) -> np.ndarray:
        """Whether each link has a well at both ends."""
        return np.isin(self.links, self.wells) & np.isin(self.link_ends, self.wells)

    def drops(self, levels: Array, bias: float = 0.0) -> Array:
        """By how much `levels` (..., node) fall over each link. In a ring they repeat, less the `bias`."""
        drops = levels[..., : self.links.size] - levels.take(self.link_ends, axis=-1)
        if self.is_ring:
            drops[..., -1] += bias
        return drops

    def at_link_starts(self, of_wells: Array) -> Array:
        """For each link, the value of the well at its start; zero for a contact."""
        return self._on_links(of_wells, self.wells)

    def at_link_ends(self, of_wells: Array) -> Array:
        """For each link, the value of the well at its end; zero for a contact."""
        return self._on_links(of_wells, self.behind)

    def _on_links(self, of_wells: Array, links: np.ndarray) -> Array:
        values = np.zeros((*of_wells.shape[:-1], self.links.size), of_wells.dtype)
        values[..., links] = of_wells
        return values
