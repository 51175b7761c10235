"""Who bids in one period, in what order, and what each is told. Without hourly series, it serves a whole regime."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from ..iso.arrays import Floats
from ..scenarios import Period
from .bidder import Bidder
from .game.day.roster import DayRoster
from .game.players import Roster


class Lineup:
    """`in_turn` has the active bidders, each with its place among them all. `start` gives first values, by lever."""

    def __init__(self, period: Period, bidders: Sequence[Bidder], start: Mapping[str, float]) -> None:
        self.period, self._bidders = period, bidders
        self.roster = roster = Roster(period)
        self._start = start
        self._forecasts, self._load = self._told(roster, period.std), float(period.load.sum())
        self._in_play = set(roster.levers)
        active = ((place, bidder) for place, bidder in enumerate(bidders) if bidder.site in self._in_play)
        self.in_turn = sorted(active, key=lambda pair: self._turn(pair[1]))
        self._mates = [[bidder for _, bidder in own] for _, own in groupby(self.in_turn, lambda x: self._turn(x[1])[0])]
        takers = np.flatnonzero(period.active & ~period.strategic).tolist()
        self.price_takers = [(place, bidder) for place, bidder in enumerate(bidders) if bidder.site in takers]
        # The producers' bidders come first. Each part of a split producer is settled on its own.
        sites = [bidder.site for bidder in bidders if bidder.site < len(period.producers)]
        self.producer_sites = np.array(sites, dtype=np.int64)
        self.producer_bus, self.parts = period.producer_bus[self.producer_sites], roster.parts[self.producer_sites]
        self.producer_names = tuple([period.producers[site] for site in sites])
        self.firms = [player for player in roster.players if not player.is_lone_producer]

    def _told(self, roster: Roster, std: Floats) -> list[list[float]]:
        first = [self._start.get(name, mean) for name, mean in zip(roster.names, roster.truthful.tolist(), strict=True)]
        std = np.append(std, np.zeros(len(self.period.levers)))
        own = np.array([roster.truthful, std, roster.low, roster.high, roster.scale, first]) / roster.parts
        forecasts: list[list[float]] = own.T.tolist()
        return forecasts

    def tell_daily_bidders(self, periods: Sequence[Period]) -> None:
        """Those who bid once, in this first hour, are told of the whole day."""
        forecasts = self._told(DayRoster(periods, 0), np.mean([period.std for period in periods], axis=0))
        load = float(np.mean([period.load.sum() for period in periods]))
        for bidder in (bidder for _, bidder in self.in_turn if bidder.is_daily):
            bidder.forecast, bidder.load = tuple(forecasts[bidder.site]), load

    def _turn(self, bidder: Bidder) -> tuple[str, str]:
        player = self.roster.holder(bidder.site)  # the bidders of one player move together
        return bidder.name if player.parts > 1 else player.name, bidder.name

    def tell_bidders(self) -> None:
        for bidder in self._bidders:
            bidder.active = bidder.site in self._in_play
            bidder.forecast, bidder.load = tuple(self._forecasts[bidder.site]), self._load
            bidder.steps = int(self.roster.steps[bidder.site]) or None
            if joining := self.period.joining:
                bidder.is_daily = self.roster.names[bidder.site] in joining.daily
                bidder.has_stores = bool(self.roster.holder(bidder.site).stores)
        for mates in self._mates:
            for bidder in mates:
                bidder.mates = mates
        for _, bidder in self.price_takers:
            bidder.commitment = bidder.policy = bidder.forecast[0]
