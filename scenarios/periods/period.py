"""One hour's game: everything that the market and the producers need."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...iso.arrays import Flags, Floats, Ints, by_name
from ...iso.bidding import Bidding
from ...iso.contracts import Contract, Contracts
from ...iso.day import Hold, Joining
from ...iso.errors import InputError
from ...iso.grid import Grid
from ...iso.levers import Lever
from ...iso.mitigation import MitigationTest
from ...iso.offers import Offer
from ...iso.reserves import Reserves
from ...iso.settlement import STANDARD, SettlementRule
from .. import limits
from ..faults import suggest_or_list
from ..schema.models import StrategySpec
from ..uncertainty.distributions import Distribution, Table, sobol_normals
from .contracts import TruthfulPlay, hedges
from .oversight import oversight_of

if TYPE_CHECKING:
    from ...iso.market import Market


@dataclass(frozen=True, eq=False, repr=False)
class Period:
    """Arrays are read-only, in MW, and in the scenario's order of buses or producers.

    `mean` is the forecast and `std` the spread of the output around it, as the scenario gives or fits it.
    `expected_output` is the true mean, which differs from the forecast under clipping or a fitted bias. `low` and
    `high` bound the commitments. A producer that is not `active` has zeros throughout.

    `offers` are the generators' true ones, and `levers` what their owners may change in them. `demands` are
    the buyers' bids, as offers of negative output.
    """

    grid: Grid
    load: Floats
    offers: tuple[Offer, ...]
    producers: tuple[str, ...]
    producer_bus: Ints
    active: Flags
    mean: Floats
    std: Floats
    expected_output: Floats
    low: Floats
    high: Floats
    capacity: Floats
    actual: Floats | None
    time: str | None
    strategies: tuple[StrategySpec | None, ...]
    price_cap: float | None
    price_floor: float | None
    split: int
    distribution: Distribution = field(kw_only=True)
    demands: tuple[Offer, ...] = ()
    levers: tuple[Lever, ...] = ()
    idle_levers: frozenset[str] = frozenset()  # those that events give a range on other days only
    lever_strategies: tuple[StrategySpec | None, ...] = ()
    producer_owners: Mapping[str, str] = field(default_factory=dict)  # only those that name an owner
    generator_owners: Mapping[str, str] = field(default_factory=dict)
    settlement: SettlementRule = STANDARD
    out_of_service: frozenset[str] = frozenset()  # generators
    limited_by_series: frozenset[str] = frozenset()  # generators whose `max` is what is available in this hour
    zones: Grid | None = None  # what a zonal day-ahead market clears on
    redispatches: bool = False  # whether real time clears on them too
    joining: Joining | None = None  # what joins its day's hours
    plan: Callable[[], Hold] | None = None  # gives this hour of that day's plan under truthful play
    hour: int = 0  # of its day
    price_takers: frozenset[str] = frozenset()  # producers that commit their forecast, and have no lever
    commitment_steps: tuple[int | None, ...] = ()  # for each producer, how many values are open to it, if not all
    contracts: tuple[Contract, ...] = ()
    hedged: Mapping[str, float] = field(default_factory=dict)  # by firm
    joined_truthful: Callable[[], TruthfulPlay] | None = None  # gives this hour of its joined day, for the hedges
    offer_cap: float | None = None
    mitigation: MitigationTest | None = None
    value_of_lost_load: float | None = None

    @property
    def parties(self) -> tuple[str, ...]:
        """The owners that have a contract or a hedge."""
        signed = (name for one in self.contracts for name in (one.seller, one.buyer) if name)
        return tuple(dict.fromkeys([*signed, *self.hedged]))

    @cached_property
    def _all_contracts(self) -> Contracts | None:
        if not self.hedged or (self.joining and not self.joined_truthful):  # the latter is how truthful play is planned
            return Contracts.of(self.contracts)
        if self.joined_truthful:
            truthful = self.joined_truthful()
        else:
            cleared = replace(self, hedged={}).build_market().clear_day_ahead(np.clip(self.mean, self.low, self.high))
            truthful = TruthfulPlay(cleared.lmp, cleared.dispatch)
        return Contracts.of([*self.contracts, *hedges(self.hedged, self.offers, self.generator_owners, truthful)])

    @property
    def strategic(self) -> Flags:
        """For each producer, whether it chooses its commitment in this period."""
        return np.asarray(self.active & np.array([name not in self.price_takers for name in self.producers], bool))

    reserves: Reserves | None = None

    def outputs(self, z: ArrayLike) -> Floats:
        """The outputs that go with independent standard normals; both are samples × producers."""
        normals = np.asarray(z, dtype=float)
        if normals.shape[-1:] != (len(self.producers),):
            raise InputError(f"z needs one column for each of {len(self.producers)} producers, not {normals.shape}")
        return self.distribution.outputs(normals)

    def sample(self, n: int, seed: int = 0) -> Floats:
        """At most `n` equally likely outputs, from a scrambled Sobol sequence. A power of two is balanced best."""
        if not 1 <= n <= limits.SAMPLES:
            raise InputError(f"the number of samples must be between 1 and {limits.SAMPLES:,}, not {n:,}")
        if seed < 0:
            raise InputError(f"the seed must not be negative, not {seed}")
        if not self.std.any():
            return self.outputs(np.zeros((1, len(self.producers))))
        if isinstance(self.distribution, Table) and self.sample_is_exact(n):
            return self.distribution.rows.copy()
        normals = sobol_normals(int(n), len(self.producers), seed)
        return self.outputs(normals.take(np.argsort(by_name(self.producers)), axis=1))

    def sample_is_exact(self, n: int) -> bool:
        """Whether `sample(n)` is the whole distribution, so that a mean over it has no sampling error."""
        return not self.std.any() or (isinstance(self.distribution, Table) and len(self.distribution.rows) <= n)

    def by_producer(self, values: Mapping[str, float] | ArrayLike, what: str = "commitments") -> Floats:
        """Numbers in the scenario's order, or by name; a producer that is not named is at its mean."""
        if isinstance(values, Mapping):
            if unknown := [name for name in values if name not in self.producers]:
                hint = suggest_or_list(str(unknown[0]), self.producers)
                raise InputError(f"{what}: there is no producer {unknown[0]!r}{hint}")
            values = [values.get(name, mean) for name, mean in zip(self.producers, self.mean, strict=True)]
        profile = np.array(values, dtype=float)
        if profile.shape != self.mean.shape or not np.isfinite(profile).all():
            names = ", ".join(self.producers) or "there is none"
            raise InputError(f"{what}: give {len(self.mean)} finite numbers, one for each producer ({names})")
        return profile

    def outside_bounds(self, profile: Floats) -> list[str]:
        return [
            f"{self.producers[k]} commits {profile[k]:g} MW, outside its range {self.low[k]:g} to {self.high[k]:g}"
            for k in np.flatnonzero((profile < self.low - 1e-9) | (profile > self.high + 1e-9))
        ]

    @cached_property
    def bidding(self) -> Bidding:
        """The step from the levers' values to the submitted offers. It serves gridnash itself, and may change."""
        limits = {"out_of_service": self.out_of_service, "limited_by_series": self.limited_by_series}
        generators = [offer.name for offer in self.offers] if self.levers else []
        units = zip(generators, self.joining.units if self.joining else (), strict=False)
        committable = {name for name, unit in units if unit.committable}
        return Bidding(
            self.levers,
            generators,
            idle=self.idle_levers,
            committable=committable,
            oversight=oversight_of(self),
            **limits,
        )

    def as_available(self, offer: Offer, true: Offer) -> Offer:
        """A changed offer, held to what the generator can give in this period."""
        return self.bidding.as_available(offer, true)

    def apply_levers(self, offers: Sequence[Offer], values: Sequence[float]) -> tuple[Offer, ...]:
        """The offers that are submitted when each of `levers` is at its value."""
        return self.bidding.offers(offers, values)

    def build_market(
        self, offers: Sequence[Offer] | None = None, true_offers: Sequence[Offer] | None = None
    ) -> "Market":
        """The period's market, on the true offers unless others are given. On a joined day, the plan is held."""
        from ...iso.market import Market
        from ...iso.rules.zonal_market import RedispatchMarket, ZonalMarket

        zonal = RedispatchMarket if self.redispatches else ZonalMarket
        market = (Market if self.zones is None else partial(zonal, self.zones))(
            self.grid,
            self.offers if offers is None else offers,
            self.load,
            self.producer_bus,
            price_cap=self.price_cap,
            price_floor=self.price_floor,
            true_offers=self.offers if true_offers is None else true_offers,
            settlement=self.settlement,
            demands=self.demands,
            producer_names=self.producers,
            value_of_lost_load=self.value_of_lost_load,
        )
        market.contracts = self._all_contracts
        if self.reserves:
            market = market.buying(self.reserves)
        return market if self.plan is None else market.holding(self.plan())

    def __repr__(self) -> str:
        when = f"{self.time}, " if self.time else ""
        return f"Period({when}{self.load.sum():,.1f} MW of load, {self.mean.sum():,.1f} MW forecast)"
