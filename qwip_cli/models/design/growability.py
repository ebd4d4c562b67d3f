"""Whether a period can be grown on its substrate without dislocations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from qwip_cli.errors import Notice
from qwip_cli.physics.constants import Array
from qwip_cli.physics.materials import alloys
from qwip_cli.physics.materials.formulas import Compound
from qwip_cli.physics.materials.strain import critical_thickness
from qwip_cli.spec.structure import MATCHED, NITRIDE_SUBSTRATES, Structure


def _runs(keys: Sequence[object]) -> list[list[int]]:
    """The indices of neighbours with one key, across the ends of the period too."""
    runs = [list(run) for _, run in groupby(range(len(keys)), keys.__getitem__)]
    return [runs[-1] + runs[0], *runs[1:-1]] if len(runs) > 1 and keys[0] == keys[-1] else runs


@dataclass(frozen=True)
class Growth:
    """Each layer's a/a_substrate - 1, positive if compressed, and its c12/c11. Unknown lattices count as matched."""

    structure: Structure
    periods: int
    mismatch: Array
    stiffness_ratio: Array

    @classmethod
    def of(cls, structure: Structure, periods: int) -> "Growth":
        substrate = alloys.lattice(Compound(structure.substrate))
        lattices = [(structure.knows_substrate and each.lattice) or substrate for each in structure.materials]
        ratios = [each.stiffness_ratio for each in structure.materials]
        return cls(structure, periods, np.array(lattices) / substrate - 1, np.array(ratios))

    @property
    def is_known(self) -> np.ndarray:
        """For each layer, whether its mismatch is."""
        return np.array([bool(self.structure.knows_substrate and each.lattice) for each in self.structure.materials])

    def _mean(self, values: Array, layers: Sequence[int] | slice) -> float:
        return float(np.average(values[layers], weights=self.structure.written.thicknesses[layers]))

    def _critical(self, layers: Sequence[int] | slice, buried: bool = True) -> float:
        """The critical thickness of these layers as one film of their mean strain; inf if that is matched.

        The formula is for zinc blende. Nitrides relax in other ways, so for them it is inf too.
        """
        mismatch, lattice = self._mean(self.mismatch, layers), alloys.lattice(Compound(self.structure.substrate))
        if abs(mismatch) <= MATCHED or self.structure.substrate in NITRIDE_SUBSTRATES:
            return math.inf
        return critical_thickness(mismatch, lattice, self._mean(self.stiffness_ratio, layers), buried)

    @property
    def net_strain(self) -> float:
        return self._mean(self.mismatch, slice(None))

    @property
    def critical_thicknesses(self) -> Array:
        return np.array([self._critical([index]) for index in range(self.mismatch.size)])

    @property
    def monolayers(self) -> Array:
        """Half of each layer's lattice constant along the growth direction; the substrate's, if it is matched."""
        stretch = np.where(np.abs(self.mismatch) > MATCHED, self.mismatch * (1 + 2 * self.stiffness_ratio), 0.0)
        cubic = alloys.lattice(Compound(self.structure.substrate)) / 2 * (1 + stretch)
        strains = 2 * self.stiffness_ratio * self.mismatch
        return np.array(
            [
                material.lattice_c / 2 * (1 + strain) if material.lattice_c else own
                for material, strain, own in zip(self.structure.materials, strains, cubic, strict=True)
            ]
        )

    def _thickest(self) -> tuple[float, list[int]]:
        """Of neighbours that are alike or strained the same way, those nearest their limit, and their share of it."""
        signs = np.sign(self.mismatch) * (np.abs(self.mismatch) > MATCHED)
        runs = [*_runs(self.mismatch.tolist()), *_runs(signs.tolist())]
        return max((float(self.structure.written.thicknesses[run].sum()) / self._critical(run), run) for run in runs)

    @property
    def _imbalance(self) -> float:
        """Over one if the net strain is not matched, and all the periods are past its critical thickness."""
        total = self.periods * self.structure.written.period
        excess = abs(self.net_strain) / MATCHED
        return excess if excess <= 1 else min(excess, total / self._critical(slice(None), buried=False))

    @property
    def margins(self) -> dict[str, float]:
        """By warning code, how far inside each limit the stack is; negative outside it."""
        return {"critical-thickness": 1 - self._thickest()[0], "unbalanced-strain": 1 - self._imbalance}

    def notices(self) -> Iterator[Notice]:
        layers, substrate = self.structure.layers, self.structure.substrate
        share, run = self._thickest()
        if share > 1:
            names = " and ".join(list(dict.fromkeys(layers[index].compound.formula for index in run))[:3])
            yield Notice(
                "critical-thickness",
                f"From layer {run[0] + 1}, {share * self._critical(run):.3g} nm of {names} is "
                f"{self._mean(self.mismatch, run):+.2%} off {substrate}, past its critical thickness of "
                f"{self._critical(run):.3g} nm, and may relax. Make it thinner, or nearer the substrate's lattice.",
            )
        if self._imbalance > 1:
            element = "antimony" if any(layer.compound.is_antimonide for layer in layers) else "indium"
            remedy = f"{'less' if self.net_strain > 0 else 'more'} {element}"
            yield Notice(
                "unbalanced-strain",
                f"The period's net strain on {substrate} is {self.net_strain:+.2%}, which lasts for "
                f"{self._critical(slice(None), buried=False):.3g} nm; the {self.periods} periods may relax. "
                f"Balance it with {remedy}, or choose another substrate.",
            )


def doubts_about(growth: Growth) -> list[Notice]:
    """What speaks against growing a stack."""
    indirect = [notice for notice in growth.structure.notices if notice.code == "indirect-gap"]
    return [*growth.notices(), *indirect]
