"""One line on where the play stands: at an equilibrium, cycling, or not there yet."""

import numpy as np

from ...agents.game.payoffs import Game
from ...iso.arrays import Floats
from ..oracle.regret import game_of
from ..oracle.verify.deviation import Deviations, deviations
from ..oracle.verify.hindsight import pick
from ..scoring.played import Played, as_profiles, by_lever
from ..scoring.verdict import judge
from ..text.phrases import money
from .live import LiveMarket

DAYS_OF_A_CYCLE = 6  # that are scored


class Judge:
    """It keeps the latest game, whose memory makes a settled market cost nothing."""

    def __init__(self, market: LiveMarket) -> None:
        self._market, self._game = market, list[Game]()

    def verdict(self) -> str:
        market = self._market
        if not market.day:
            return "Nothing is played yet."
        if market.scenario.joins_hours:
            return "Each day is a game of its own. `gridnash run` scores the play on whole days."
        game = self._latest_game()
        if not game.players:
            return "No player is in the market."
        policies = as_profiles(game, market.trace.recent_rows("policy"))
        is_hourly = bool(market.scenario.days)
        if not is_hourly and judge((policies / game.scale)[:, game.roster.levers])[0] == "cycling":
            some = pick(policies, DAYS_OF_A_CYCLE)
            each = [self._regrets(game, policy) for policy in policies[some.places]]
            means = {player.name: some.mean(np.array([one[player].regret for one in each])) for player in game.players}
            name = max(means, key=means.__getitem__)
            return f"Cycling: {name} could gain {'about ' * bool(some.drawn)}{money(means[name])} an hour, on average."
        player, worst = max(self._regrets(game, policies[-1]).items(), key=lambda pair: pair[1].ratio)
        when = " in the last hour" * is_hourly
        if worst.ratio <= 1:
            return f"Reached an equilibrium{when}: the largest regret is {money(worst.regret)}, within the tolerance."
        return f"Not yet at an equilibrium{when}: {player.name} could gain {money(worst.regret)} an hour."

    def _latest_game(self) -> Game:
        scenario, day = self._market.scenario, self._market.day
        if not self._game or self._game[0].period is not scenario.period(day, scenario.hours_per_day - 1):
            self._game = [game_of(scenario, day, scenario.hours_per_day - 1)]
        return self._game[0]

    def _regrets(self, game: Game, policy: Floats) -> Deviations:
        """A policy that is a draw counts as its mixed strategy."""
        bidders = self._market.model.bidders
        draws = {name: [[1, 0, one.lotteries[-1][-1]]] if one.lotteries else [] for name, one in bidders.items()}
        lotteries = by_lever(draws, {name: one.site for name, one in bidders.items()})
        return deviations(game, Played(policy[None, None], policy[None, None], lotteries).mixes(game, 1, 0))
