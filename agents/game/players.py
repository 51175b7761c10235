"""Who plays, and with what. A profile is one vector: each producer's commitment, then each generator's levers."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from math import inf, prod
from typing import NamedTuple

import numpy as np

from ...iso import InputError, Lever, Offer
from ...iso.arrays import Floats
from ...iso.levers import StoreLever, generators_of, is_firm_wide, steps_of
from ...iso.levers.multiplier import Multiplier
from ...iso.levers.offered import Offered
from ...iso.levers.storage import StoreOffered
from ...iso.levers.withheld import Withheld
from ...scenarios import Period
from ...scenarios.faults import suggest_or_list
from .steps import nearest_open, step_values

Names = tuple[str, ...]
Pairs = tuple[tuple[str, str], ...]
FLEET = Offer("", 0)  # stands in for the offer behind a firm's lever, whose truthful value needs none
ON_A_STEP = 1e-4  # of a range, so that a step can be typed as it is printed


class Player(NamedTuple):
    """An owner, or a plant that names none. It is paid for all of its plants, and sets all of their levers."""

    name: str
    levers: tuple[int, ...]  # places in a profile
    producers: tuple[int, ...]
    generators: tuple[int, ...]
    parts: int = 1  # under a split, a profile holds the total of this many equal players
    stores: tuple[int, ...] = ()

    @property
    def is_lone_producer(self) -> bool:
        return len(self.producers) == 1 and not self.generators and not self.stores

    def own(self, profile: Floats) -> Floats:
        """One part's action."""
        return profile[list(self.levers)] / self.parts

    def without(self, profile: Floats) -> Floats:
        """What everyone else does, in a profile or a stack of them."""
        others = profile.copy()
        others[..., list(self.levers)] -= profile[..., list(self.levers)] / self.parts
        return others

    def joining(self, others: Floats, action: Floats | Sequence[float]) -> Floats:
        profile = others.copy()
        profile[..., list(self.levers)] += action
        return profile


class Mix(NamedTuple):
    """A player's mixed strategy: one action a row."""

    actions: Floats
    probabilities: Floats


def outcomes(base: Floats, mixes: Mapping[Player, Mix]) -> tuple[Floats, Floats]:
    """Every profile that independent draws from the mixes can give, and its probability. Others stay as in `base`."""
    profiles, chances = [], []
    for picks in product(*(np.flatnonzero(mix.probabilities) for mix in mixes.values())):
        profiles.append(base.copy())
        chances.append(1.0)
        for (player, mix), pick in zip(mixes.items(), picks, strict=True):
            profiles[-1][list(player.levers)] = mix.actions[pick]
            chances[-1] *= mix.probabilities[pick]
    return np.array(profiles), np.array(chances)


def natural_scale(period: Period) -> Floats:
    """The MW by which a producer's commitment might sensibly move, from its own data alone."""
    scale = np.maximum(period.std, 0.1 * np.abs(period.mean))
    width = period.high - period.low
    fallback = np.where(np.isfinite(width) & (width > 0), np.minimum(0.05 * width, 10.0), 2.0)  # a virtual bidder
    return np.where(scale > 1e-9, scale, fallback)


def owners(period: Period, split: int) -> list[Player]:
    """Everyone who is paid for a plant, with or without a lever, in the scenario's order.

    A store that has neither an owner nor a lever is the ISO's to run, and nobody's here.
    """
    stores = period.joining.storage if period.joining else ()
    holders = {store.name: store.owner or store.name for store in stores}
    levered = tuple(
        (holders[x.generator], True) if isinstance(x, StoreLever) else (x.generator, is_firm_wide(x))
        for x in period.levers
    )
    names = tuple([offer.name for offer in period.offers]), levered
    owned = tuple(period.producer_owners.items()), tuple(period.generator_owners.items())
    with_lever = {x.generator for x in period.levers if isinstance(x, StoreLever)}
    in_play = tuple((s, holders[one.name]) for s, one in enumerate(stores) if one.owner or one.name in with_lever)
    return list(_owners(period.producers, *names, *owned, in_play, period.parties, split))


@lru_cache(maxsize=8)  # a series has a new period every hour, with the same owners
def _owners(
    producers: Names,
    generators: Names,
    levered: tuple[tuple[str, bool], ...],  # each lever's generator or firm, and whether it is a firm
    producer_owners: Pairs,
    generator_owners: Pairs,
    stores: tuple[tuple[int, str], ...],  # each one's place, and its owner
    parties: Names,  # to contracts, who need have no plant
    split: int,
) -> tuple[Player, ...]:
    holdings: dict[str, tuple[list[int], list[int], list[int]]] = {}
    owner_of = dict(producer_owners)
    for k, name in enumerate(producers):
        levers, held, _ = holdings.setdefault(owner_of.get(name, name), ([], [], []))
        levers.append(k)
        held.append(k)
    # A generator that merely shares a producer's name is not that producer's.
    holders = {name: f"{name} (generator)" for name in producers} | dict(generator_owners)
    for g, name in enumerate(generators):
        holdings.setdefault(holders.get(name, name), ([], [], []))[2].append(g)
    for place, (name, is_firm) in enumerate(levered, len(producers)):
        holdings.setdefault(name if is_firm else holders.get(name, name), ([], [], []))[0].append(place)
    for name in (*(owner for _, owner in stores), *parties):
        holdings.setdefault(name, ([], [], []))
    unowned = set(producers) - set(owner_of)
    return tuple(
        Player(
            name,
            tuple(levers),
            tuple(farms),
            tuple(plants),
            split if name in unowned else 1,
            tuple(s for s, owner in stores if owner == name),
        )
        for name, (levers, farms, plants) in holdings.items()
    )


def _moves_nothing(lever: Lever, period: Period) -> bool:
    return not isinstance(lever, StoreLever) and period.out_of_service >= {*generators_of(lever)}


class Roster:
    """The levers of a period, as arrays along a profile, and the players who hold them."""

    def __init__(self, period: Period, split: int | None = None, offers: Sequence[Offer] | None = None) -> None:
        levers, true = period.levers, {offer.name: offer for offer in offers or period.offers} if period.levers else {}
        self.period = period
        self.commitments = slice(0, len(period.producers))
        self.offer_levers = slice(len(period.producers), None)
        self.names = (*period.producers, *(lever.name for lever in levers))
        self.plants = (*period.producers, *(lever.generator for lever in levers))
        self.units = ("MW",) * len(period.producers) + tuple(lever.unit for lever in levers)
        self.low = np.append(period.low, [lever.low for lever in levers])
        self.high = np.append(period.high, [lever.high for lever in levers])
        self.truthful = np.append(period.mean, [lever.truthful(true.get(lever.generator, FLEET)) for lever in levers])
        self.expected_outputs = period.expected_output  # the true means, for each commitment
        self.scale = np.append(natural_scale(period), [(lever.high - lever.low) / 10 or 1.0 for lever in levers])
        steps = [*(period.commitment_steps or [None] * len(period.producers)), *map(steps_of, levers)]
        self.steps = np.array([count or 0 for count in steps], dtype=np.int64)  # 0 where every value is open
        idle = [x.name in period.idle_levers or _moves_nothing(x, period) for x in levers]
        in_play = [*period.strategic, *(not flag for flag in idle)]
        self.owners = owners(period, period.split if split is None else split)
        levered = [owner for owner in self.owners if owner.levers]
        self.parts = np.ones(len(self.names))
        self.parts[[owner.levers[0] for owner in levered if owner.parts > 1]] = split or period.split
        playing = [owner._replace(levers=tuple(k for k in owner.levers if in_play[k])) for owner in levered]
        self.listed = [player for player in playing if player.levers]  # in the scenario's order, for results
        # Searches go by name, so that the order of the scenario's rows changes no answer.
        self.players = sorted(self.listed, key=lambda player: player.name)
        self.levers = [k for player in self.players for k in sorted(player.levers, key=self.names.__getitem__)]
        self._holders = {k: player for player in (*levered, *self.listed) for k in player.levers}
        named = {*period.producer_owners.values(), *period.generator_owners.values(), *period.parties}
        named |= {owner.name for owner in self.owners if owner.stores}
        takers = period.price_takers
        # Those whose profits matter.
        self.firms = [o for o in self.owners if o.name in named or {*(self.names[k] for k in o.levers)} - takers]
        self.has_firms = bool(levers or named)

    def clip(self, profile: Floats) -> Floats:
        """The nearest profile that is open: within the ranges, and on the steps."""
        return nearest_open(profile, self.low, self.high, self.steps)

    def choices(self, lever: int) -> Floats | None:
        """Every value that is open to a lever, if there are only so many."""
        if self.low[lever] == self.high[lever]:
            return self.low[[lever]]
        count = self.steps[lever]
        return step_values(self.low[lever], self.high[lever], count, np.arange(count)) if count else None

    def action_count(self, player: Player) -> float:
        """Infinite unless all of its levers have steps, or no room."""
        widths = self.high[list(player.levers)] - self.low[list(player.levers)]
        return prod(float(self.steps[k] or inf) for k, width in zip(player.levers, widths, strict=True) if width)

    def actions(self, player: Player) -> Floats:
        """All of them, a row each, for a player whose `action_count` is finite. Under a split, one part's."""
        by_name = sorted(player.levers, key=self.names.__getitem__)
        rows = np.array(list(product(*(self.choices(k) for k in by_name))))  # type: ignore[arg-type]
        return np.asarray(rows[:, [by_name.index(k) for k in player.levers]] / player.parts)

    @property
    def is_finite(self) -> bool:
        """Whether the game has steps, and nothing else to choose."""
        return bool(self.steps[self.levers].any()) and all(self.action_count(one) < inf for one in self.players)

    def levers_in(self, hour: int, player: Player) -> dict[str, int]:
        """The places of a player's levers that act in an hour, by their plain names."""
        return {self.names[k]: k for k in player.levers}

    def holder(self, lever: int) -> Player:
        return self._holders[lever]

    def named(self, profile: Floats) -> dict[str, float]:
        return {self.names[k]: float(profile[k]) for k in sorted(self.levers)}

    def profile(self, commitments: Floats | None = None, actions: Mapping[str, float] | None = None) -> Floats:
        """A profile from the commitments, and from any levers by name. The rest are as truthful as they may be."""
        profile = self.clip(self.truthful)
        if commitments is not None:
            profile[self.commitments] = commitments
        for name, value in (actions or {}).items():
            if name not in self.names:
                raise InputError(f"actions: there is no lever {name!r}{suggest_or_list(str(name), self.names)}")
            if not np.isfinite(value):
                raise InputError(f"actions: {name} must be a finite number, not {value}")
            profile[self.names.index(name)] = value
        return profile

    def start(self, given: Mapping[str, float] | Sequence[float] | Floats, what: str = "start") -> dict[str, float]:
        """Learners' first values, from commitments in the scenario's order or from any levers by name."""
        others = self.names[self.offer_levers]
        levers = {name: given[name] for name in others if name in given} if isinstance(given, Mapping) else {}
        if isinstance(given, Mapping):
            if others:
                self.profile(actions=given)  # it names a misspelt lever
            given = {name: value for name, value in given.items() if name not in levers}
        return dict(zip(self.period.producers, self.period.by_producer(given, what).tolist(), strict=True)) | levers

    def require_deliverable(self, profile: Floats) -> None:
        """A lever may be tried outside its range, but no plant can offer what lies outside its own limits too."""
        for lever, value in zip(self.period.levers, profile[self.offer_levers].tolist(), strict=True):
            self._require_deliverable(lever, value)

    def _require_deliverable(self, lever: Lever, value: float) -> None:
        if isinstance(lever, Offered):
            offer = next(offer for offer in self.period.offers if offer.name == lever.generator)
            low, high = min(lever.low, offer.min), max(lever.high, offer.max)
            if not low <= value <= high:
                limits = f"the limits of {lever.generator}, {low:g} to {high:g} MW"
                raise InputError(f"actions: {lever.name} is {value:g}, outside {limits}")
        if isinstance(lever, Multiplier) and value <= 0:
            raise InputError(f"actions: {lever.name} is a factor on the cost, so it must be above 0, not {value:g}")
        if isinstance(lever, StoreOffered) and not 0 <= value <= lever.power:
            limits = f"the power of {lever.generator}, 0 to {lever.power:g} MW"
            raise InputError(f"actions: {lever.name} is {value:g}, outside {limits}")
        if isinstance(lever, Withheld) and not 0 <= value <= 1:
            raise InputError(f"actions: {lever.name} is a share, so it must lie between 0 and 1, not {value:g}")

    def _outside_commitments(self, profile: Floats) -> list[str]:
        return self.period.outside_bounds(profile[self.commitments])

    def outside_bounds(self, profile: Floats) -> list[str]:
        faults, nearest = self._outside_commitments(profile), self.clip(profile)
        for k, (name, value, low, high) in enumerate(zip(self.names, profile, self.low, self.high, strict=True)):
            if not low - 1e-9 <= value <= high + 1e-9:
                outside = f"{name} is {value:g}, outside its range {low:g} to {high:g} {self.units[k]}"
                faults += [outside] * (k >= self.offer_levers.start)
            elif self.steps[k] and abs(value - nearest[k]) > ON_A_STEP * (high - low) + 1e-9:
                steps = f"{self.steps[k]} steps from {low:g} to {high:g}"
                faults.append(f"{name} is {value:g}, which is not one of its {steps}; the nearest is {nearest[k]:.8g}")
        return faults
