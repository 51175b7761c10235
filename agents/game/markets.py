"""A period's players and markets: the part of a game that does not depend on its samples."""

from ...iso import Clearing, Market
from ...iso.arrays import Floats
from ...scenarios import Period
from .memory import Memory
from .players import Roster


class Markets:
    """`market` holds the offers before any lever. The games on different samples of a period share one of these."""

    def __init__(self, period: Period, market: Market | None = None, split: int | None = None) -> None:
        self.period, self.market = period, market or period.build_market()
        self.split = period.split if split is None else split
        self.roster = Roster(period, self.split, None if self.market.hold else self.market.offers)
        self.coarse_games = Memory(4)
        self._submitted, self._cleared = Memory(2**25), Memory(2**25)

    def at(self, profile: Floats) -> tuple[Market, Floats]:
        """The market on the offers that a profile submits, and the profile's commitments."""
        values, commitments = profile[self.roster.offer_levers], profile[self.roster.commitments]
        bidding = self.period.bidding
        if not len(values) and not bidding.oversight:
            return self.market, commitments
        # What mitigation does depends on the commitments too.
        key, size = (profile if self.period.mitigation else values).tobytes(), 2_000 * (len(self.market.offers) + 5)
        return self._submitted.recall(key, lambda: bidding.market(self.market, values, commitments), size), commitments

    def day_ahead(self, profile: Floats) -> tuple[Market, Clearing]:
        market, commitments = self.at(profile)
        size = 5_000 + 20 * market.day_ahead_problem.detail_size
        return market, self._cleared.recall(profile.tobytes(), lambda: market.clear_day_ahead(commitments), size)
