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
from qwip_cli.spec.structure import MATCHED, Structure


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
        substrate = Compound(structure.substrate)
        pairs = zip(structure.layers, structure.materials, strict=True)
        compounds = [layer.compound if material.lattice else substrate for layer, material in pairs]
        known = {each: (alloys.lattice(each), alloys.deformation(each).stiffness_ratio) for each in {*compounds}}
        lattices, ratios = np.transpose([known[each] for each in compounds])
        return cls(structure, periods, lattices / alloys.lattice(substrate) - 1, ratios)

    def _mean(self, values: Array, layers: Sequence[int] | slice) -> float:
        return float(np.average(values[layers], weights=self.structure.written.thicknesses[layers]))

    def _critical(self, layers: Sequence[int] | slice, buried: bool = True) -> float:
        """The critical thickness of these layers as one film of their mean strain; inf if that is matched."""
        mismatch, lattice = self._mean(self.mismatch, layers), alloys.lattice(Compound(self.structure.substrate))
        if abs(mismatch) <= MATCHED:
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
        return alloys.lattice(Compound(self.structure.substrate)) / 2 * (1 + stretch)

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
            remedy = "less" if self.net_strain > 0 else "more"
            yield Notice(
                "unbalanced-strain",
                f"The period's net strain on {substrate} is {self.net_strain:+.2%}, which lasts for "
                f"{self._critical(slice(None), buried=False):.3g} nm; the {self.periods} periods may relax. "
                f"Balance it with {remedy} indium.",
            )


def doubts_about(growth: Growth) -> list[Notice]:
    """What speaks against growing a stack."""
    indirect = [notice for notice in growth.structure.notices if notice.code == "indirect-gap"]
    return [*growth.notices(), *indirect]
