"""Encodings of A − z, for one z or with z as a parameter."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass

from qiskit.circuit import Parameter, ParameterVector

from qnhe.circuits.encodings.base import BlockEncoding
from qnhe.circuits.gates.lazy import Angle
from qnhe.errors import InputError

_ANGLES = ParameterVector("shift", 3)


@dataclass(frozen=True)
class Shifts:
    """The encodings of A − z for every complex z, from one encoding of A − ``centre``.

    Two unequal rotations of one ancilla weigh A against the identity. So any α from
    ``base.alpha + |z − centre|`` up can be had, and one α can serve a whole region.
    """

    base: BlockEncoding
    centre: complex = 0j

    def alpha(self, z: complex) -> float:
        """The smallest α for A − z."""
        return self.base.alpha + abs(z - self.centre)

    def at(self, z: complex, alpha: float | None = None) -> BlockEncoding:
        """The encoding of A − z, at the smallest α unless another is given."""
        if z == self.centre and alpha in (None, self.base.alpha):
            return self.base
        alpha = self.alpha(z) if alpha is None else alpha
        return self._encoding(alpha, *self.values(z, alpha).values())

    def template(self, alpha: float) -> BlockEncoding:
        """The encoding of A − z at a fixed α, with parameters that :meth:`values` binds."""
        return self._encoding(alpha, *_ANGLES)

    def values(self, z: complex, alpha: float) -> dict[Parameter, float]:
        """The values of the template's parameters for ``z``."""
        if self.alpha(z) > alpha * (1 + 1e-12):
            raise InputError(f"The shift {z} needs α ≥ {self.alpha(z):.6g}, not {alpha:.6g}.")
        distance = abs(z - self.centre)
        difference = math.acos(min(1.0, (distance + self.base.alpha) / alpha))
        total = math.acos(max(-1.0, min(1.0, (distance - self.base.alpha) / alpha)))
        angles = total + difference, total - difference, cmath.phase(self.centre - z)
        return dict(zip(_ANGLES, angles, strict=True))

    def _encoding(self, alpha: float, *angles: Angle) -> BlockEncoding:
        gate, flags = self.base.mixed_with_identity(*angles)
        return BlockEncoding(
            gate=gate,
            alpha=alpha,
            dimension=self.base.dimension,
            flags=flags,
            work=self.base.work,
            clean_work=self.base.clean_work,
            error=self.base.error,
            method=self.base.method,
            classical_inputs=self.base.classical_inputs,
        )
