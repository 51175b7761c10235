"""What happened in one period: both markets, and what they cost. The ledger says who is paid for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, total
from .contracts import Contracts
from .ledger import Ledger
from .results import Clearing
from .settlement import STANDARD, Payment, SettlementRule, last_resort_cost


class DayShare(NamedTuple):
    """What a joined day adds to an hour's books: what each store gives and costs, and each generator's make-whole."""

    storage_bus: Ints
    storage_output: Floats
    make_whole: Floats
    storage_cost: Floats


def _resort_cost(real_time: Clearing, shed_price: float | None = None) -> Any:
    """Where it sheds or spills, the LMP is the cap or the floor."""
    lmp = real_time.lmp
    return last_resort_cost(real_time.quantities().resort, lmp if shed_price is None else shed_price, lmp)


@dataclass(frozen=True, eq=False)
class Outcome:
    """Both markets of a period, and their settlement. The accounts and the operator's payment add up to zero.

    After a zonal real-time market, `redispatched` is the nodal one that the ISO moves to. Each generator's real-time
    cost and payment then both include the true cost of its move.
    """

    day_ahead: Clearing
    real_time: Clearing
    commitments: Floats
    outputs: Floats
    producer_bus: Ints
    generator_bus: Ints
    settlement: SettlementRule = STANDARD
    demand_bus: Ints = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    redispatched: Clearing | None = None
    day_share: DayShare | None = None
    producer_names: Sequence[str] | None = None
    generator_names: Sequence[str] | None = None
    contracts: Contracts | None = None
    value_of_lost_load: float | None = None

    def of_generators(self, values: Floats) -> Floats:
        """The generators' part of what follows a dispatch, without the demands'."""
        return values[..., : len(self.generator_bus)]

    @property
    def physical(self) -> Clearing:
        """Real time as it runs on the lines, after any redispatch."""
        return self.redispatched or self.real_time

    @property
    def redispatch(self) -> Floats:
        """The MW by which the ISO moves each generator after the real-time market."""
        return self.of_generators(self.physical.dispatch - self.real_time.dispatch)

    @property
    def served(self) -> Floats:
        """The MW that each demand buys."""
        return 0.0 - self.day_ahead.dispatch[..., len(self.generator_bus) :]

    @property
    def demand_worth(self) -> Floats:
        """What those MW are worth to each demand."""
        return 0.0 - self.day_ahead.generator_cost[..., len(self.generator_bus) :]

    @property
    def generator_costs(self) -> Payment:
        """Each generator's true cost in each market."""
        return Payment(*(self.of_generators(market.generator_cost) for market in (self.day_ahead, self.physical)))

    @property
    def storage_cost(self) -> Any:
        """What discharging costs the stores, in all."""
        return 0.0 if self.day_share is None else total(self.day_share.storage_cost)

    @property
    def reserve_cost(self) -> Any:
        """What holding reserves costs the generators, in all. A shortage costs nothing."""
        return total(reserved.cost) if (reserved := self.day_ahead.reserves) else 0.0

    @property
    def link_costs(self) -> Payment:
        """What the links' day-ahead flows cost, and then the change. It comes out of the congestion rent."""
        ahead, in_the_end = (one.grid.cost_of(one.quantities().flow) for one in (self.day_ahead, self.physical))
        return Payment(ahead, in_the_end - ahead)

    @property
    def redispatch_resort_cost(self) -> Any:
        """What redispatch adds to the cost of shedding and spilling."""
        return 0.0 if self.redispatched is None else _resort_cost(self.redispatched) - _resort_cost(self.real_time)

    @property
    def system_cost(self) -> Any:
        """True DA, RT and reserve costs − demands' worth + value_of_lost_load·(RT shed) − price_floor·(RT spill)."""
        others = self.link_costs.total + self.storage_cost + self.reserve_cost
        return self.day_ahead.cost + self.physical.cost + others + _resort_cost(self.physical, self.value_of_lost_load)

    @property
    def ledger(self) -> Ledger:
        """Who is paid what. The rest of this class reads from it."""
        return Ledger(self)  # kept here, it would make a cycle that holds a batch's arrays until the next collection

    @cached_property
    def producer_payments(self) -> Payment:
        return self.ledger.producer_payments

    @cached_property
    def generator_payments(self) -> Payment:
        return self.ledger.generator_payments

    @property
    def generator_profits(self) -> Floats:
        """Each generator's payments, less its true cost."""
        return self.ledger.generator_profits

    def profit(self, producers: Sequence[int], generators: Sequence[int]) -> Any:
        """What the owner of these plants earns from them. `Ledger.by_player` adds its contracts."""
        return self.ledger.profit(producers, generators)

    @property
    def make_whole(self) -> Floats:
        """This hour's part of what each generator is paid on top of the markets, on a joined day."""
        return self.ledger.make_whole

    @property
    def redispatch_payments(self) -> Floats:
        return self.ledger.redispatch_payments

    @property
    def redispatch_cost(self) -> Any:
        return self.ledger.redispatch_cost

    @property
    def demand_payments(self) -> Floats:
        return self.ledger.demand_payments

    @property
    def accounts(self) -> dict[str, Any]:
        """The total of each account, such as producers, generators, load, last_resort and congestion_rent."""
        return self.ledger.accounts

    @property
    def operator_payment(self) -> Any:
        return self.ledger.operator_payment

    @property
    def consumer_cost(self) -> Any:
        """What load and demands pay, less the operator's account."""
        return self.ledger.consumer_cost
