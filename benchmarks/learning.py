"""Learning on one core: the audit's speed and its published result, the batched environment, and external regret.

python benchmarks/learning.py [calvano] [duopoly] [environment] [regret] [finite] [--trials N]
"""

import argparse
import time

import numpy as np

from gridnash.agents import BatchedMarketEnv, MarketEnv, MarketModel
from gridnash.analysis import collusion, exploitability, find_equilibria, play_finite
from gridnash.analysis.oracle.regret import game_of
from gridnash.scenarios import load_scenario

NO_REGRET = ("hedge", "regret-matching", "exp3")


def logit_profits(first, second):
    """Calvano, Calzolari, Denicolò and Pastorello (2020): a = 2, a₀ = 0, c = 1, μ = ¼."""
    prices = np.array([first, second])
    wanted = np.exp((2 - prices) / 0.25)
    return (prices - 1) * wanted / (1 + wanted.sum(axis=0))


def audit(game, trials, **options):
    collusion(game, trials=1, max_days=10, workers=1, **options)  # it loads the compiled code
    began = time.process_time()
    found = collusion(game, trials=trials, workers=1, **options)
    seconds = time.process_time() - began
    print(found.summary[["treatment", "index", "index_error", "punishing", "converged", "days"]].round(3))
    print(f"{found.outcomes['days'].sum() / seconds:.3g} days a CPU second, in {seconds:.0f} s")


def calvano(trials):
    prices = np.linspace(1.4277, 1.9702, 15)
    benchmarks = {"nash_profit": logit_profits(1.4729, 1.4729).sum(), "joint_profit": logit_profits(1.925, 1.925).sum()}
    audit(logit_profits(*np.meshgrid(prices, prices, indexing="ij")), trials, controls=False, **benchmarks)


def duopoly(trials):
    audit(load_scenario("duopoly"), trials)


def environment(_):
    rng = np.random.default_rng(0)
    for name in ("three-bus", "paper"):
        for copies, days in ((0, 2_000), (64, 200), (1024, 100), (4096, 50)):
            scenario = load_scenario(name)
            env = BatchedMarketEnv(scenario, copies, days + 1) if copies else MarketEnv(scenario, days + 1)
            env.reset(0)
            for day in range(days + 1):
                if day == 1:  # the first loads the compiled code
                    began = time.process_time()
                env.step({agent: rng.uniform(-1, 1, (copies or 1, 1)) for agent in env.agents})
            rate = max(copies, 1) * days / (time.process_time() - began)
            print(f"{name}, {f'{copies} copies' if copies else 'MarketEnv'}: {rate:,.0f} steps a CPU second")


def regret(_):
    for name in ("thin-line", "pay-as-bid"):
        for strategy in NO_REGRET:
            model, regrets = MarketModel(load_scenario(name), strategy, rng=0), []
            for days in (100, 1_000, 10_000):
                while model.day < days:
                    model.step()
                regrets.append(exploitability(model.market_scenario, model, days=(days // 2 + 1, days)).largest)
            print(f"{name}, {strategy}: external regret after 100, 1,000 and 10,000 days:", np.round(regrets, 1))


def finite(_):
    for name, overrides in (("fleets", {}), ("pay-as-bid", {"generators.*.steps": 11})):
        scenario = load_scenario(name, overrides)
        game = game_of(scenario)
        print(name, find_equilibria(scenario, optimum=False, unilateral=False).coarse_correlated)
        for strategy in NO_REGRET:
            play_finite(scenario, strategy, 1)
            began = time.process_time()
            later = play_finite(scenario, strategy, 2_000_000)[1_000_000:]
            rate = 2_000_000 / (time.process_time() - began)
            shares = later.value_counts(normalize=True)
            profiles = [game.roster.profile(actions=dict(zip(later, row, strict=True))) for row in shares.index]
            costs = shares.to_numpy() @ [(game.consumer_cost(at), game.system_costs(at).mean()) for at in profiles]
            print(f"  {strategy}: consumer and system cost {costs.round(1)}, external regret", end=" ")
            print(f"{exploitability(scenario, later).largest:.2f}; {rate:.2g} days a CPU second")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (calvano, duopoly, environment, regret, finite)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    parser.add_argument("--trials", type=int, default=200)
    options = parser.parse_args()
    for name in options.parts or parts:
        print(f"\n{name}")
        parts[name](options.trials)
