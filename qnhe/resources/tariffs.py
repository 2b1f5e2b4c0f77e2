"""What vendors charge."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from qnhe.compilation.packing import Size


@dataclass(frozen=True)
class Tariff:
    """Prices in US dollars. A circuit costs the sum of its charges, or the minimum if that is more.

    Attributes:
        source: Whose prices they are, and of when.
        one_qubit_gate: For each one-qubit gate in each shot.
        two_qubit_gate: For each two-qubit gate in each shot.
        shot: For each shot.
        circuit: For each circuit.
        second: For each second on the device.
        minimum: The least that a circuit costs.
        debiased_minimum: The same with IonQ's debiasing.
    """

    source: str
    one_qubit_gate: float = 0.0
    two_qubit_gate: float = 0.0
    shot: float = 0.0
    circuit: float = 0.0
    second: float = 0.0
    minimum: float = 0.0
    debiased_minimum: float = 0.0

    def of_shot(self, size: Size) -> float:
        """The charge for one more shot of a circuit."""
        gates = size.one_qubit * self.one_qubit_gate + size.two_qubit * self.two_qubit_gate
        return gates + self.shot + size.seconds * self.second

    def of_circuit(self, size: Size, shots: int, debiased: bool = False) -> float:
        """The price of a circuit with all its shots."""
        least = max(self.minimum, self.debiased_minimum * debiased)
        return max(least, self.circuit + shots * self.of_shot(size))


_GATE_SHOTS = Tariff(
    "Azure Quantum's prices for Forte, late 2026",
    one_qubit_gate=0.0001645,
    two_qubit_gate=0.001121,
    minimum=25.79,
    debiased_minimum=168.195,
)

PUBLISHED: Mapping[str, Tariff] = {
    "azure": _GATE_SHOTS,
    "ionq": replace(_GATE_SHOTS, source=f"{_GATE_SHOTS.source}, as IonQ's own are by contract"),
    "braket": Tariff("Amazon Braket's prices for Forte, late 2026", shot=0.08, circuit=0.3),
    "ibm": Tariff("IBM's pay-as-you-go price, 2026", second=1.6),
}


def tariff_of(setting: str | Mapping[str, float] | None, vendor: str) -> Tariff | None:
    """The tariff that the setting names, or the vendor's with the prices that it changes."""
    if isinstance(setting, str):
        return PUBLISHED[setting]
    published = PUBLISHED.get(vendor)
    if not setting:
        return published
    others = f", and otherwise {published.source}" if published else ""
    return replace(
        published or Tariff(""), **setting, source=f"the prices in your settings{others}"
    )
