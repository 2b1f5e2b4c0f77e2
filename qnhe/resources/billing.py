"""How a batch is cut up and packed for the least price, and what that price is.

Quotes, the limit on spending and the jobs that are sent all come from :meth:`Billing.lay_out`, so
they agree.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from qnhe import limits
from qnhe.circuits.experiments import Experiment, template_of
from qnhe.compilation.packing import Size, combined, packs_of, waiting_fidelity
from qnhe.resources.tariffs import Tariff

_WORTHWHILE = 0.97  # Packing has to save 3%, as it rests on one more promise.
_JOB_PENALTY = 1.02  # One job fewer in the queue is worth 2% of the price.
_SPLITS = (1, 2, 3, 4, 6, 9, 12, 18)
_LEAST_SPLIT_SHOTS = 100
_MOST_LANES = 20_000
_QUOTED_CIRCUITS = 2000
_MOST_PIECES = 10
_CIRCUITS = limits.Limit("The number of pieces into which a circuit's shots are split", 10**6)


class Lane(NamedTuple):
    """A circuit's part in a pack: its position in the batch, and how many of the shots it keeps."""

    position: int
    shots: int


Layout = dict[int, list[list[Lane]]]
"""The circuits to send, by their shots. Each is a pack, or has a single lane."""


@dataclass(frozen=True)
class Bill:
    """The price of some work in US dollars, its seconds on the device, and whether it is packed."""

    dollars: float = 0.0
    seconds: float = 0.0
    packed: bool = False

    def __add__(self, other: Bill) -> Bill:
        packed = self.packed or other.packed
        return Bill(self.dollars + other.dollars, self.seconds + other.seconds, packed)

    def __mul__(self, factor: float) -> Bill:
        return Bill(self.dollars * factor, self.seconds * factor, self.packed)


class Quote(NamedTuple):
    """A bill, and the circuits that it is for.

    Attributes:
        bill: The bill.
        sent: How many circuits of each size and number of shots the device would get.
    """

    bill: Bill
    sent: Mapping[tuple[Size, int], float]


def money(dollars: float) -> str:
    """A sum as it is shown."""
    return f"${dollars:,.2f}" if dollars < 1e12 else f"${Decimal(dollars):.2e}"


@dataclass(frozen=True)
class Billing:
    """The prices and rules of one backend.

    Attributes:
        tariff: Its prices, if it has any.
        size_of: The size of a circuit once it is compiled.
        least_shots: The fewest shots that it runs a circuit for.
        most_shots: The most.
        pack_width: The qubits that packs may fill, or 0 if there are to be none.
        debiases: Whether a circuit with so many shots is debiased.
        overheads: The seconds that each job, circuit and shot takes besides its gates.
    """

    tariff: Tariff | None
    size_of: Callable[[Experiment], Size]
    least_shots: int = 1
    most_shots: float = math.inf
    pack_width: int = 0
    debiases: Callable[[int], bool] | None = None
    overheads: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def sizes(self, circuits: Sequence[Experiment]) -> list[Size]:
        """The size of each circuit."""
        distinct = {id(circuit): circuit for circuit in circuits}
        found = {key: self.size_of(circuit) for key, circuit in distinct.items()}
        return [found[id(circuit)] for circuit in circuits]

    def lay_out(self, sizes: Sequence[Size], shots: Sequence[int]) -> Layout:
        """The cheapest way that is found to give circuits of these sizes their shots.

        Three ways are compared: each circuit alone; packs of circuits that have equal shots; and
        packs that all have the same shots, which makes one job. In a pack a circuit may take
        several lanes, and so need fewer shots.
        """
        alone: Layout = defaultdict(list)
        for position, total in enumerate(shots):
            pieces = self._pieces(total)
            _CIRCUITS.check(pieces)
            for piece in range(pieces):
                amount = (total + piece) // pieces
                alone[amount].append([Lane(position, amount)])
        if self.tariff is None or not self.pack_width or not alone:
            return alone

        def weighed(layout: Layout) -> float:
            return self.bill(sizes, layout).dollars * _JOB_PENALTY ** min(len(layout), 10)

        def cheapest(part: Layout) -> Layout:
            lanes = [lane for packs in part.values() for (lane,) in packs]
            packed = [self._packed(sizes, lanes, amount) for amount in self._amounts(lanes)]
            best = min(packed, key=weighed, default=part)
            return best if weighed(best) < _WORTHWHILE * weighed(part) else part

        if len(alone) == 1:
            return cheapest(alone)
        grouped: Layout = defaultdict(list)
        for total, packs in alone.items():
            for amount, cheap in cheapest({total: packs}).items():
                grouped[amount] += cheap
        return min(grouped, cheapest(alone), key=weighed)

    def bill(self, sizes: Sequence[Size], layout: Layout) -> Bill:
        """The bill for ``layout``, with one job for each number of shots."""
        tariff = self.tariff or Tariff("")
        each_job, each_circuit, each_shot = self.overheads
        dollars = seconds = 0.0
        overhead = each_job * len(layout)
        for (size, shots), copies in self._sent(sizes, layout).items():
            dollars += copies * tariff.of_circuit(size, shots, self._debiases(shots))
            seconds += copies * shots * size.seconds
            overhead += copies * (each_circuit + shots * each_shot)
        packed = any(len(pack) > 1 for packs in layout.values() for pack in packs)
        return Bill(dollars + overhead * tariff.second, seconds + overhead, packed)

    def quote(self, tasks: Iterable[tuple[Experiment, int, int]]) -> Quote:
        """The bill for circuits with their shots and copies, were they all one batch.

        Very many circuits are priced by a sample of them.
        """
        tasks = list(tasks)
        pieces: list[tuple[Size, int, int]] = []
        sizes = self.sizes([task[0] for task in tasks])
        for size, (_, shots, copies) in zip(sizes, tasks, strict=True):
            number = self._pieces(int(shots))
            if number > _MOST_PIECES:
                pieces.append((size, -(-int(shots) // number), int(copies) * number))
            elif number:
                pieces.append((size, int(shots), int(copies)))
        total = sum(copies * self._pieces(shots) for _, shots, copies in pieces)
        share = min(Fraction(_QUOTED_CIRCUITS, max(total, len(pieces), 1)), Fraction(1))
        if total <= _MOST_LANES and all(copies == 1 for *_, copies in pieces):
            share = Fraction(1)
        sample = [each[:2] for each in pieces for _ in range(math.ceil(each[2] * share))]
        sizes = [size for size, _ in sample]
        layout = self.lay_out(sizes, [shots for _, shots in sample])
        factor = 1.0
        if share < 1:
            weights = [self._weight(size, shots) for size, shots, _ in pieces]
            counts = [min(copies, 10**200) for *_, copies in pieces]
            whole = sum(w * float(copies) for w, copies in zip(weights, counts, strict=True))
            factor = whole / sum(self._weight(*each) for each in sample)
        sent = {kind: copies * factor for kind, copies in self._sent(sizes, layout).items()}
        return Quote(self.bill(sizes, layout) * factor, sent)

    def quote_batch(self, circuits: Sequence[Experiment], shots: Sequence[int]) -> Quote:
        """The exact bill of one batch."""
        sizes = self.sizes(circuits)
        layout = self.lay_out(sizes, shots)
        return Quote(self.bill(sizes, layout), self._sent(sizes, layout))

    def sample_of(
        self, sent: Mapping[tuple[Size, int], float], most: int
    ) -> Mapping[tuple[Size, int], float]:
        """At most so many kinds of circuit, in numbers that cost as much as all of ``sent``."""
        if len(sent) <= most or self.tariff is None:
            return sent
        prices = {kind: self.tariff.of_circuit(*kind) or 1e-12 for kind in sent}
        ranked = sorted(sent, key=prices.__getitem__)
        sample = {}
        for k in range(most):
            alike = ranked[k * len(ranked) // most : (k + 1) * len(ranked) // most]
            middle = alike[len(alike) // 2]
            sample[middle] = sum(sent[kind] * prices[kind] for kind in alike) / prices[middle]
        return sample

    def waiting_fidelity(self, circuit: Experiment) -> float:
        """What is left of the fidelity of ``circuit`` after the longest wait in any pack."""
        return waiting_fidelity(template_of(circuit).num_qubits, self.pack_width)

    def of_shot(self, circuit: Experiment) -> float:
        """The price of one more shot of ``circuit``, in full packs and above any minimum."""
        return self._weight(self.size_of(circuit), 1)

    def _weight(self, size: Size, shots: int) -> float:
        tariff = self.tariff or Tariff("")
        lanes = (
            len(packs_of([size] * self.pack_width, self.pack_width)[0]) if self.pack_width else 1
        )
        timed = size._replace(seconds=size.seconds + self.overheads[2])
        return shots * max(1e-12, tariff.of_shot(timed) - tariff.shot * (1 - 1 / lanes))

    def _pieces(self, shots: int) -> int:
        if math.isinf(self.most_shots):
            return min(shots, 1)
        return -(-shots // int(self.most_shots))

    def _debiases(self, shots: int) -> bool:
        return self.debiases is not None and self.debiases(shots)

    def _sent(self, sizes: Sequence[Size], layout: Layout) -> Counter[tuple[Size, int]]:
        return Counter(
            (combined(sizes[lane.position] for lane in pack), max(shots, self.least_shots))
            for shots, packs in layout.items()
            for pack in packs
        )

    def _amounts(self, lanes: Sequence[Lane]) -> list[int]:
        """The shots that are worth trying for packs. None may evade the debiasing asked for."""
        totals = Counter(lane.shots for lane in lanes)
        usual = [total for total, _ in totals.most_common(3)]
        least = max(self.least_shots, min(_LEAST_SPLIT_SHOTS, max(totals)))
        tried = {max(least, -(-total // split)) for total in usual for split in _SPLITS}
        return [
            amount
            for amount in sorted(tried, reverse=True)
            if sum(-(-total // amount) * count for total, count in totals.items()) <= _MOST_LANES
            and self._debiases(amount) >= self._debiases(max(totals))
        ]

    def _packed(self, sizes: Sequence[Size], whole: Sequence[Lane], amount: int) -> Layout:
        lanes = [
            Lane(lane.position, min(amount, lane.shots - given))
            for lane in whole
            for given in range(0, lane.shots, amount)
        ]
        packs = packs_of([sizes[lane.position] for lane in lanes], self.pack_width)
        return {amount: [[lanes[k] for k in pack] for pack in packs]}
