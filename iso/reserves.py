"""The reserves that one period's day-ahead market buys, and what comes of that."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, by_name
from .errors import MarketError
from .kernel import UNBOUNDED
from .model.reserves import Cover, ReserveTerms

NO_SHORTAGE = UNBOUNDED / 2  # stands in for an absent shortage price; shedding without a cap is dearer still


class Requirement(NamedTuple):
    """`generators` are the places of those that count toward it. With no `shortage_price`, it must be met."""

    name: str
    mw: float
    generators: tuple[int, ...]
    shortage_price: float | None


class Reserved(NamedTuple):
    """The first three follow the generators, and the others the reserves.

    A MW that is held counts toward every reserve of its area, and is paid the price of each.
    """

    held: Floats
    payment: Floats
    cost: Floats
    required: Floats
    price: Floats
    shortage: Floats

    @property
    def profit(self) -> Floats:
        return self.payment - self.cost


@dataclass(frozen=True)
class Reserves:
    """Each of the `generators` may hold up to its `most` MW, at its `cost` a MW."""

    requirements: tuple[Requirement, ...]
    generators: tuple[str, ...]
    most: tuple[float, ...]
    cost: tuple[float, ...]

    @property
    def names(self) -> list[str]:
        return [requirement.name for requirement in self.requirements]

    @cached_property
    def holders(self) -> Ints:
        """The generators that can count toward a reserve. The model has them, and the reserves, in order of name."""
        counted = {g for requirement in self.requirements for g in requirement.generators}
        return np.array([g for g in by_name(self.generators) if self.most[g] > 0 and g in counted], dtype=np.int64)

    @cached_property
    def _in_order(self) -> list[Requirement]:
        return [self.requirements[r] for r in by_name(self.names)]

    @cached_property
    def _place(self) -> Ints:
        """Of each reserve, in the model."""
        return np.argsort(by_name(self.names))

    @cached_property
    def cover(self) -> Cover:
        counted = (tuple(np.flatnonzero(np.isin(self.holders, one.generators)).tolist()) for one in self._in_order)
        names, most = (self.generators[g] for g in self.holders), (self.most[g] for g in self.holders)
        return Cover(tuple(names), tuple(most), tuple(counted))

    def terms(self, capacity: Floats) -> ReserveTerms:
        """For profiles × generators of what is offered, in energy and reserve together."""
        prices = [NO_SHORTAGE if one.shortage_price is None else one.shortage_price for one in self._in_order]
        columns = *np.take([self.most, self.cost], self.holders, axis=1), [one.mw for one in self._in_order], prices
        most, cost, required, price = (np.array(column, dtype=float)[:, None] for column in columns)
        return ReserveTerms(most, capacity[:, self.holders].T, cost, required, price)

    def reserved(self, solved: Floats) -> Reserved:
        """From what each holder holds, each reserve's shortage, and then each one's price, in the model's order."""
        of_holders, shortage, price = np.split(solved, np.cumsum([len(self.holders), len(self.requirements)]))
        held, required = np.zeros(len(self.generators)), np.array([one.mw for one in self.requirements], dtype=float)
        held[self.holders] = of_holders
        return self.at(Reserved(held, held, held * self.cost, required, price, shortage[self._place]), price)

    def at(self, reserved: Reserved, price: Floats) -> Reserved:
        """The same quantities, paid these prices, which are in the model's order."""
        paid = np.zeros(len(self.generators))
        paid[self.holders] = price @ self.cover.counts
        return reserved._replace(payment=paid * reserved.held, price=price[self._place])

    def refuse_unmet(self, reserved: Reserved) -> None:
        for one, price, shortage in zip(self.requirements, reserved.price, reserved.shortage, strict=True):
            if one.shortage_price is None and price > NO_SHORTAGE / 2:
                lack = f"is {shortage:.6g} MW short" if shortage else "has no MW to spare, and so no price"
                raise MarketError(f"the reserve {one.name} {lack}; its shortage_price would allow that")
