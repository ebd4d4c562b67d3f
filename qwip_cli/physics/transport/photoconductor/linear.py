"""The slopes of a chain's fluxes, and the banded systems that are made of them.

Each node has four unknowns, the three of `fluxes` and the current, and four equations. These depend on the two nodes
on either side, so the cost of a solution grows as the number of wells.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.linalg import get_lapack_funcs

from qwip_cli.physics.constants import Array
from qwip_cli.physics.transport.photoconductor.fluxes import FERMI, MOBILE, Fluxes
from qwip_cli.physics.transport.photoconductor.nodes import Nodes

# The fourth unknown of a node, and its equations.
CURRENT = 3
GAUSS, LINK, BALANCE, ONE_CURRENT = range(4)
# The neighbours of a node, from two before it to two after it, are its slots.
OFFSETS = np.arange(-2, 3)
BEFORE, OWN, AFTER = 1, 2, 3
# A flux depends on the node before its own and on the two after it. So every fourth node can be moved at once.
_COLOURS = 4
# In k_BT.
NUDGE = 1e-5


def neighbours(nodes: Nodes) -> np.ndarray:
    """The node in each slot, (node, slot). Beyond a contact that is arbitrary, and no flux depends on it."""
    return (np.arange(nodes.count)[:, None] + OFFSETS) % nodes.count


def owners(nodes: Nodes) -> Fluxes:
    """The node to which each entry of each flux belongs."""
    return Fluxes._make([*[nodes.links] * 5, *[nodes.wells] * 3, np.arange(nodes.count), nodes.floating])


@lru_cache(maxsize=4)
def _colouring(nodes: Nodes) -> tuple[Array, np.ndarray, Array]:
    """The moves (colour × unknown, unknown, node); the colour in each slot; and one for each slot that counts."""
    numbers, around = np.arange(nodes.count), neighbours(nodes)
    colours = numbers % _COLOURS
    if nodes.is_ring:
        # Those that are left over would meet the first ones.
        left_over = numbers >= nodes.count - nodes.count % _COLOURS
        colours = np.unique(colours + _COLOURS * left_over, return_inverse=True)[1]
        # A short ring has one node in several slots. It counts in the first.
        counts = np.broadcast_to((OFFSETS >= -1) & (nodes.count - 1 > OFFSETS), around.shape)
    else:
        counts = (OFFSETS >= -1) & (around == numbers[:, None] + OFFSETS)
    moves = np.einsum("uv,cn->cuvn", np.eye(3), colours == np.arange(colours.max() + 1)[:, None])
    return moves.reshape(-1, 3, nodes.count), colours[around], counts.astype(float)


def slopes(nodes: Nodes, fluxes_at: Callable[[Array], Fluxes], unknowns: Array, central: bool) -> tuple[Fluxes, Fluxes]:
    """The fluxes, and their slopes (entry, slot, unknown), by differences."""
    moves, colours, counts = _colouring(nodes)
    steps = np.concatenate([0 * moves[:1], moves, -moves] if central else [0 * moves[:1], moves])
    found = fluxes_at(unknowns + NUDGE * steps)

    # All the fluxes are taken at once, side by side.
    values, of_nodes = np.concatenate(found, axis=-1), np.concatenate(owners(nodes))
    raised = values[1 : 1 + len(moves)]
    changes = (raised - values[1 + len(moves) :]) / 2 if central else raised - values[0]
    by_colour = changes.T.reshape(of_nodes.size, -1, 3) / NUDGE
    by_slot = by_colour[np.arange(of_nodes.size)[:, None], colours[of_nodes]] * counts[of_nodes, :, None]
    ends = np.cumsum([each.shape[-1] for each in found]).tolist()
    parts = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
    return Fluxes._make(values[0, part] for part in parts), Fluxes._make(by_slot[part] for part in parts)


def behind_wells(nodes: Nodes, of_links: Array) -> Array:
    """For each well, a flux of the link behind it. Slopes (link, slot, unknown) move to the slots of that well."""
    behind = of_links[nodes.behind]
    return behind if behind.ndim == 1 else behind[:, (np.arange(OFFSETS.size) + 1) % OFFSETS.size]


def empty_blocks(nodes: Nodes, dtype: type = float) -> np.ndarray:
    """(node, equation, slot, unknown), with the equations that hold whatever the wells do.

    The current is the same in every link, and the Fermi level of the first node is given. So is that of a top contact.
    """
    blocks: np.ndarray = np.zeros((nodes.count, 4, OFFSETS.size, 4), dtype)
    blocks[1:, ONE_CURRENT, BEFORE, CURRENT], blocks[1:, ONE_CURRENT, OWN, CURRENT] = -1, 1
    blocks[0, ONE_CURRENT, OWN, FERMI] = 1
    if not nodes.is_ring:
        blocks[-1, LINK, OWN, FERMI] = 1
        blocks[[0, -1], BALANCE, OWN, MOBILE] = 1
    return blocks


@lru_cache(maxsize=4)
def _banded_form(nodes: Nodes) -> tuple[np.ndarray, int, np.ndarray, np.ndarray]:
    """Each node's place in the matrix, and its half width; the blocks' entries that lie in it, and their LAPACK places.

    A ring is folded in half, so that its two ends are neighbours in the matrix too.
    """
    numbers = np.arange(nodes.count)
    places = np.minimum(2 * numbers, 2 * (nodes.count - numbers) - 1) if nodes.is_ring else numbers
    node, equation, slot, unknown = np.indices((nodes.count, 4, OFFSETS.size, 4))
    other = node + OFFSETS[slot]
    inside = nodes.is_ring | ((other >= 0) & (other < nodes.count))
    rows, columns = (4 * places[node] + equation)[inside], (4 * places[other % nodes.count] + unknown)[inside]
    width = int(np.abs(rows - columns).max())
    return places, width, inside, columns * (3 * width + 1) + 2 * width + rows - columns


class Factored:
    """The LU factors of the matrix that some blocks make. A singular one gives answers that are not finite."""

    def __init__(self, nodes: Nodes, blocks: np.ndarray) -> None:
        self._places, self._width, inside, entries = _banded_form(nodes)
        self._sizes = np.abs(blocks).max(axis=(2, 3)) + 1e-300
        band = np.zeros((4 * nodes.count, 3 * self._width + 1), blocks.dtype)
        np.add.at(band.ravel(), entries, (blocks / self._sizes[..., None, None])[inside])
        factor, self._substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        self._factors, self._pivots, _ = factor(band.T, self._width, self._width, overwrite_ab=True)

    def _solved(self, right: np.ndarray, transposed: bool) -> np.ndarray:
        in_order = np.empty_like(right)
        in_order[self._places] = right
        found, _ = self._substitute(
            self._factors, self._width, self._width, in_order.ravel(), self._pivots, trans=int(transposed)
        )
        return np.reshape(found, right.shape)[self._places]

    def solve(self, sources: np.ndarray) -> np.ndarray:
        """The unknowns (node, unknown) for these sources (node, equation)."""
        return self._solved(sources / self._sizes, False)

    def adjoint(self, wanted: np.ndarray) -> np.ndarray:
        """What a unit source in each equation adds to a `wanted` sum of the unknowns."""
        return self._solved(wanted, True) / self._sizes
