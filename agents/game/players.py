"""Who plays, and with what. A profile is one vector: each producer's commitment, then each generator's levers."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ...iso import InputError, Offer
from ...iso.arrays import Floats
from ...iso.levers.offered import Offered
from ...scenarios import Period
from ...scenarios.faults import suggest_or_list

Names = tuple[str, ...]
Pairs = tuple[tuple[str, str], ...]


class Player(NamedTuple):
    """An owner, or a plant that names none. It is paid for all of its plants, and sets all of their levers."""

    name: str
    levers: tuple[int, ...]  # places in a profile
    producers: tuple[int, ...]
    generators: tuple[int, ...]
    parts: int = 1  # under a split, a profile holds the total of this many equal players

    @property
    def is_lone_producer(self) -> bool:
        return len(self.producers) == 1 and not self.generators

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
    """Everyone who is paid for a plant, with or without a lever, in the scenario's order."""
    names = tuple([offer.name for offer in period.offers]), tuple(lever.generator for lever in period.levers)
    owned = tuple(period.producer_owners.items()), tuple(period.generator_owners.items())
    return list(_owners(period.producers, *names, *owned, split))


@lru_cache(maxsize=8)  # a series has a new period every hour, with the same owners
def _owners(
    producers: Names, generators: Names, levered: Names, producer_owners: Pairs, generator_owners: Pairs, split: int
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
    for place, name in enumerate(levered, len(producers)):
        holdings[holders.get(name, name)][0].append(place)
    unowned = set(producers) - set(owner_of)
    return tuple(
        Player(name, tuple(levers), tuple(farms), tuple(plants), split if name in unowned else 1)
        for name, (levers, farms, plants) in holdings.items()
    )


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
        self.truthful = np.append(period.mean, [lever.truthful(true[lever.generator]) for lever in levers])
        self.scale = np.append(natural_scale(period), [(lever.high - lever.low) / 10 or 1.0 for lever in levers])
        idle = [x.generator in period.out_of_service or x.name in period.idle_levers for x in levers]
        in_play = [*period.active, *(not flag for flag in idle)]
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
        named = {*period.producer_owners.values(), *period.generator_owners.values()}
        # Those whose profits matter.
        self.firms = [o for o in self.owners if o.levers or o.name in named] if named else levered
        self.has_firms = bool(levers or period.producer_owners or period.generator_owners)

    def clip(self, profile: Floats) -> Floats:
        return np.clip(profile, self.low, self.high)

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
        offers = {offer.name: offer for offer in self.period.offers}
        for lever, value in zip(self.period.levers, profile[self.offer_levers].tolist(), strict=True):
            low, high = min(lever.low, offers[lever.generator].min), max(lever.high, offers[lever.generator].max)
            if isinstance(lever, Offered) and not low <= value <= high:
                limits = f"the limits of {lever.generator}, {low:g} to {high:g} MW"
                raise InputError(f"actions: {lever.name} is {value:g}, outside {limits}")

    def outside_bounds(self, profile: Floats) -> list[str]:
        return self.period.outside_bounds(profile[self.commitments]) + [
            f"{self.names[k]} is {profile[k]:g}, outside its range {self.low[k]:g} to {self.high[k]:g} {self.units[k]}"
            for k in range(self.offer_levers.start, len(profile))
            if not self.low[k] - 1e-9 <= profile[k] <= self.high[k] + 1e-9
        ]
