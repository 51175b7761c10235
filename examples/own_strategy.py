"""Is it enough to follow the price gap, as a price taker would?"""

from gridnash.agents import Strategy
from gridnash.analysis import compare
from gridnash.scenarios import load_scenario


class GapFollower(Strategy):
    """Commits more after the day-ahead price beat the real-time one, and less after it did not."""

    def __init__(self, rate=0.02):
        self.rate, self.extra = rate, 0.0

    def commit(self, seen):
        return seen.clip(seen.mean + self.extra)

    def learn(self, settlement):
        self.extra += self.rate * min(max(settlement.da_price - settlement.rt_price, -20), 20)


if __name__ == "__main__":
    result = compare(load_scenario("paper"), [GapFollower(), "oracle"], days=10_000, seeds=2)
    print(result.summary[["strategy", "distance", "payoff", "regret", "cost_above_optimum"]].round(2))
