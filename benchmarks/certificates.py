"""Solve random hours of a scenario, or the presets, and recheck every certificate without the oracle's own code.

python benchmarks/certificates.py rts --hours 100      # a folder from `gridnash import rts-gmlc`, with any options
python benchmarks/certificates.py --presets
"""

import argparse
import time
from itertools import product

import numpy as np
from scipy.stats import norm, qmc

from gridnash.analysis import find_equilibria
from gridnash.iso import MarketError
from gridnash.scenarios import load_scenario, presets

WIDE = 2.5  # the spread of half of the recheck's normals


def widened(period, count):
    if period.sample_is_exact(count):
        outputs = period.sample(count)
        return outputs, np.full(len(outputs), 1 / len(outputs))
    size = len(period.producers)
    halves = [norm.ppf(qmc.Sobol(size, rng=seed).random(count // 2) + 2.0**-31) for seed in (901, 902)]
    z = np.vstack([halves[0], WIDE * halves[1]])
    weights = 1 / (1 + np.exp(np.minimum((norm.logpdf(z, scale=WIDE) - norm.logpdf(z)).sum(axis=1), 700)))
    return period.outputs(z), weights / weights.sum()


class Recheck:
    """Scans each player's box, with real time on a few samples; the best points then get all of the samples."""

    def __init__(self, period, strategies, samples):
        self.period, self.strategies = period, strategies
        self.many, self.few = widened(period, samples), widened(period, 128)
        self.ranges = dict(zip(period.producers, zip(period.low, period.high, strict=True), strict=True))
        self.ranges |= {lever.name: (lever.low, lever.high) for lever in period.levers}
        self.steps = dict(zip(period.producers, period.commitment_steps, strict=True))
        self.steps |= {lever.name: getattr(lever, "steps", None) for lever in period.levers}
        self.true_market, self.known = period.build_market(), {}

    def _market(self, actions):
        period = self.period
        offers = period.apply_levers(period.offers, [actions.get(lever.name, lever.low) for lever in period.levers])
        market = period.build_market(offers) if period.levers else self.true_market
        unless_given = zip(period.producers, period.mean * ~period.strategic, strict=True)
        return market, np.array([actions.get(name, fixed) for name, fixed in unless_given])

    def _real_time(self, actions, sample):
        """E[λᴿ] and E[λᴿ·x] at the producers' buses."""
        key = (*sorted(actions.items()), len(sample[0]))
        if key not in self.known:
            (market, commitments), (outputs, weights) = self._market(actions), sample
            problem = market.real_time_problem(market.clear_day_ahead(commitments).dispatch)
            prices = market.real_time_prices(problem, outputs, market.producer_bus)
            self.known[key] = np.array([weights @ prices, weights @ (prices * outputs)])
        return self.known[key]

    def _paid(self, player, actions, sample):
        period, (market, commitments) = self.period, self._market(actions)
        producers = [k for k, n in enumerate(period.producers) if period.producer_owners.get(n, n) == player]
        generators = [g for g, o in enumerate(period.offers) if period.generator_owners.get(o.name, o.name) == player]
        if generators:
            return sample[1] @ market.clear(commitments, sample[0]).profit(producers, generators)
        price, revenue = self._real_time(actions, sample)
        day_ahead = market.clear_day_ahead(commitments).lmp[market.producer_bus]
        return ((day_ahead - price) * commitments + revenue)[producers].sum()

    def _others(self, player):
        for draws in product(*(mix for name, mix in self.strategies.items() if name != player)):
            yield np.prod([d["probability"] for d in draws]), {k: v for d in draws for k, v in d["actions"].items()}

    def payoff(self, player, action, sample):
        try:
            return sum(chance * self._paid(player, rest | action, sample) for chance, rest in self._others(player))
        except MarketError:
            return -np.inf

    def _scanned_commitments(self, name, values):
        """Day-ahead prices at every value. Real-time ones at a few, on all the samples, and straight between."""
        k, own = self.period.producers.index(name), [draw["actions"][name] for draw in self.strategies[name]]
        nodes = np.unique([*own, *np.quantile(values, np.linspace(0, 1, 3 if len(self.period.load) > 50 else 25))])
        total = np.zeros(len(values))
        for i, (chance, rest) in enumerate(self._others(name)):
            if not i:
                held = np.array([self._real_time(rest | {name: v}, self.many)[:, k] for v in nodes])
                price, revenue = (np.interp(values, nodes, column) for column in held.T)
            market, commitments = self._market(rest)
            moved = commitments + values[:, None] * np.eye(len(commitments))[k]
            day_ahead = np.array([market.clear_day_ahead(row).lmp[market.producer_bus[k]] for row in moved])
            total += chance * ((day_ahead - price) * values + revenue)
        return total

    def regret(self, player, searched, points):
        mix, levers = self.strategies[player], list(self.strategies[player][0]["actions"])
        low, high = np.array([np.clip(self.ranges[lever], *searched[lever]) for lever in levers]).T
        lone = levers == [player]

        def scan(actions):
            if lone:
                return self._scanned_commitments(player, actions[:, 0])
            return np.array([self.payoff(player, dict(zip(levers, a, strict=True)), self.few) for a in actions])

        own = np.array([list(draw["actions"].values()) for draw in mix])
        shares = np.array(list(product(np.linspace(0, 1, round(points ** (1 / len(levers)))), repeat=len(levers))))
        reach = np.minimum((high - low) / 20, 50)
        near = [np.clip(action + (2 * shares - 1) * reach, low, high) for action in own]
        actions = np.vstack([low + shares * (high - low), *near])
        if all(self.steps[lever] for lever in levers):
            actions, reach = np.array(list(product(*map(np.linspace, low, high, map(self.steps.get, levers))))), 0
        order, tops = np.argsort(-scan(actions)), []
        for action in actions[order]:  # the best points that are well apart
            if len(tops) < 2 and all((np.abs(action - top) > reach / 5).any() for top in tops):
                tops.append(action)
        paid = [self.payoff(player, dict(zip(levers, top, strict=True)), self.many) for top in tops]
        now = [self.payoff(player, draw["actions"], self.many) for draw in mix]
        return max(*paid, *now) - np.dot(now, [draw["probability"] for draw in mix])


def worst_recheck(period, profile, samples=2**17, points=600):
    """The largest rechecked regret, as a share of twice the tolerance or $0.05, whichever is larger."""
    strategies = getattr(profile, "strategies", None) or {
        player: [{"probability": 1.0, "actions": {lever: profile.actions[lever] for lever in levers}}]
        for player, levers in profile.levers.items()
    }
    check = Recheck(period, strategies, samples)
    return max(
        check.regret(player, profile.range_searched, points) / max(2 * profile.tolerance[player], 0.05)
        for player in strategies
    )


def measure(title, scenario, day, hour, recheck, optimum, limit=None):
    began = time.process_time()
    result = find_equilibria(scenario, day=day, hour=hour, optimum=optimum, unilateral=False, max_seconds=limit)
    seconds = time.process_time() - began
    found = list(result) or [result.mixed] * bool(result.mixed and result.mixed.certified)
    nearest = found or filter(None, [result.mixed, result.closest])
    share = min(max(filter(None, p.regret_share.values()), default=0.0) for p in nearest)
    worst = max((worst_recheck(scenario.period(day, hour), p) for p in found if recheck), default=0.0)
    kind = "pure" if result else "mixed" if found else "not certified"
    print(f"{title:28} {kind:14} {seconds:6.1f} s  regret {share:.4%}  recheck {worst:.2f}", flush=True)
    return kind, seconds, share, worst


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenario", nargs="?")
    parser.add_argument("--hours", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--presets", action="store_true", help="every preset, and paper with W4's std from 5 to 15")
    parser.add_argument("--no-recheck", dest="recheck", action="store_false")
    parser.add_argument("--optimum", action="store_true", help="also solve the social optimum")
    parser.add_argument("--max-seconds", type=float, help="for each game")
    options = parser.parse_args()
    cases = []
    if options.presets:
        cases += [(name, s, 1, 0) for name in presets() if (s := load_scenario(name)).producers or s.period().levers]
        cases += [(f"paper, std {s}", load_scenario("paper", {"producers.W4.std": s}), 1, 0) for s in range(5, 16)]
    if options.scenario:
        scenario = load_scenario(options.scenario)
        drawn = np.random.default_rng(options.seed).choice(scenario.days * 24, options.hours, replace=False).tolist()
        cases += [(f"day {i // 24 + 1}, hour {i % 24}", scenario, i // 24 + 1, i % 24) for i in drawn]
    find_equilibria(load_scenario("one-bus"))  # loads the compiled kernel
    rows = [measure(*case, options.recheck, options.optimum, options.max_seconds) for case in cases]
    kinds, seconds, _, worst = zip(*rows, strict=True)
    missed = max((share for kind, _, share, _ in rows if kind == "not certified"), default=0.0)
    print(", ".join(f"{kinds.count(kind)} {kind}" for kind in ("pure", "mixed", "not certified")))
    print(f"{np.mean(seconds):.2f} CPU s each; largest uncertified regret {missed:.3%}; worst recheck {max(worst):.2f}")


if __name__ == "__main__":
    main()
