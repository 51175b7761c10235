"""A joined day's levers as one profile: each hour's commitments, and then each hour's other levers."""

from collections.abc import Mapping, Sequence

import numpy as np

from ....iso import Offer
from ....iso.arrays import Floats
from ....scenarios import Period
from ..players import Player, Roster


def busiest(periods: Sequence[Period]) -> int:
    return int(np.argmax([period.load.sum() for period in periods]))


class DayRoster(Roster):
    """A lever is named like `gas.markup@17`, or has its plain name if it has one value for the whole day.

    With `hour`, hourly levers move in that hour alone, under their plain names. In the other hours they stay at `rest`,
    which is hours × an hour's levers, and truthful by default. `places` has that shape too: it gives each value's place
    in a profile, or −1.
    """

    def __init__(
        self,
        periods: Sequence[Period],
        hour: int | None = None,
        split: int | None = None,
        offers: Sequence[Sequence[Offer]] | None = None,
        rest: Floats | None = None,
    ) -> None:
        shown = busiest(periods) if hour is None else hour
        super().__init__(periods[shown], split, offers[shown] if offers else None)
        hourly = [Roster(period, split, offers[h] if offers else None) for h, period in enumerate(periods)]
        assert self.period.joining is not None
        self.is_daily = np.array([name in self.period.joining.daily for name in self.names], dtype=bool)
        self._rest = np.array([roster.profile() for roster in hourly]) if rest is None else rest
        self._hourly_low, self._hourly_high = np.array([(one.low, one.high) for one in hourly]).transpose(1, 0, 2)
        self._lay_out(hourly, range(len(periods)) if hour is None else [hour])
        self._seat_players()

    def _lay_out(self, hourly: Sequence[Roster], hours: Sequence[int]) -> None:
        everywhere = list(range(len(hourly)))
        spans = [
            (k, own)
            for k, is_daily in enumerate(self.is_daily.tolist())
            for own in ([everywhere] if is_daily else [[hour] for hour in hours])
        ]
        self.sites = np.array([k for k, _ in spans], dtype=np.int64)  # each lever's place in an hour's profile
        self.places = np.full((len(hourly), len(self.names)), -1)
        for place, (k, own) in enumerate(spans):
            self.places[own, k] = place
        has_suffix = ~self.is_daily & (len(hours) > 1)
        self._plain_names = self.names
        self.names = tuple(self.names[k] + f"@{own[0]}" * bool(has_suffix[k]) for k, own in spans)
        self.plants, self.units = (tuple(labels[k] for k, _ in spans) for labels in (self.plants, self.units))
        self.steps, self.parts = self.steps.take(self.sites), self.parts.take(self.sites)
        count = int((self.sites < len(self.period.producers)).sum())
        self.commitments, self.offer_levers = slice(0, count), slice(count, None)
        truthful, scale = np.array([(one.truthful, one.scale) for one in hourly]).transpose(1, 0, 2)
        self.low = np.array([self._hourly_low[own, k].min() for k, own in spans])
        self.high = np.array([self._hourly_high[own, k].max() for k, own in spans])
        self.scale = np.array([scale[own, k].mean() for k, own in spans])
        expected = np.array([one.expected_outputs for one in hourly])
        self.expected_outputs = np.array([expected[own, k].mean() for k, own in spans[:count]])
        # One commitment for the day is truthful at the mean forecast, and one offer where it withholds in no hour.
        is_commitment = self.sites < len(self.period.producers)
        means = np.array([truthful[own, k].mean() for k, own in spans], dtype=float)
        most = np.array([truthful[own, k].max() for k, own in spans], dtype=float)
        self.truthful = np.where(is_commitment, means, most)

    def _seat_players(self) -> None:
        def seated(player: Player) -> Player:
            return player._replace(levers=tuple(np.flatnonzero(np.isin(self.sites, player.levers)).tolist()))

        holders = {k: seated(player) for k, player in self._holders.items()}
        self._holders = {place: holders[k] for place, k in enumerate(self.sites.tolist())}
        self.owners, self.firms, self.listed, self.players = (
            list(map(seated, players)) for players in (self.owners, self.firms, self.listed, self.players)
        )
        self.levers = [k for player in self.players for k in sorted(player.levers, key=self.names.__getitem__)]

    def levers_in(self, hour: int, player: Player) -> dict[str, int]:
        own = zip(self._plain_names, self.places[hour].tolist(), strict=True)
        return {name: place for name, place in own if place in player.levers}

    def spread(self, profile: Floats) -> Floats:
        """Each hour's values, as hours × an hour's levers. A day's commitment keeps to each hour's bounds."""
        values = np.where(self.places >= 0, profile[self.places], self._rest)
        own = np.flatnonzero(self.is_daily[: len(self.period.producers)])
        values[:, own] = np.clip(values[:, own], self._hourly_low[:, own], self._hourly_high[:, own])
        return values

    def gathered(self, values: Floats) -> Floats:
        """The profile that `spread` turns into these."""
        profile, is_played = np.zeros(len(self.names)), self.places >= 0
        profile[self.places[is_played]] = values[is_played]
        for k in np.flatnonzero(self.is_daily):  # the first hour's, unless its bounds have moved it
            own, low, high = values[:, k], self._hourly_low[:, k], self._hourly_high[:, k]
            misses = np.abs(np.clip(own[:, None], low, high) - np.clip(own, low, high)).sum(axis=1)
            profile[self.places[0, k]] = own[misses.argmin()]
        return profile

    def profile(self, commitments: Floats | None = None, actions: Mapping[str, float] | None = None) -> Floats:
        """The plain name of an hourly lever sets it in every hour that is not named."""
        named = dict(actions or {})
        for name in [name for name in named if name in self._plain_names and name not in self.names]:
            value, own = named.pop(name), self.sites == self._plain_names.index(name)
            named = {self.names[k]: value for k in np.flatnonzero(own)} | named
        return super().profile(commitments, named)

    def require_deliverable(self, profile: Floats) -> None:
        for lever, value in zip(self.sites[self.offer_levers].tolist(), profile[self.offer_levers], strict=True):
            self._require_deliverable(self.period.levers[lever - len(self.period.producers)], float(value))

    def _outside_commitments(self, profile: Floats) -> list[str]:
        outside = (profile < self.low - 1e-9) | (profile > self.high + 1e-9)
        return [
            f"{self.names[k]} commits {profile[k]:g} MW, outside its range {self.low[k]:g} to {self.high[k]:g}"
            for k in np.flatnonzero(outside[self.commitments])
        ]
