"""Solve seeded day-ahead games with flat offers, round numbers and congestion, and check them by brute force.

python benchmarks/proofs.py --games 300
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

from gridnash.analysis import find_equilibria, measure_regret

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from stepped_games import brute_force, holdings, stepped_game


def is_false(period, profile):
    """Whether brute force over the steps beats a certificate's tolerance, or any profile's bound."""
    for firm, payoff in profile.payoff.items():
        levers, generators = holdings(period, firm)
        values = [x.truthful(period.offers[[o.name for o in period.offers].index(x.generator)]) for x in period.levers]
        values = [own if x in levers else profile.actions[x.name] for x, own in zip(period.levers, values, strict=True)]
        market = period.build_market(period.apply_levers(period.offers, values))
        gain = brute_force(market, levers, generators, most=1000)[0] - payoff
        bound = getattr(profile, "regret_bound", {}).get(firm)
        if (profile.certified and gain > profile.tolerance[firm]) or (bound is not None and gain > bound + 1e-6):
            return True
    return False


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--games", type=int, default=300)
    parser.add_argument("--first", type=int, default=1000, help="seed")
    parser.add_argument("--firms", type=int, default=1)
    options, counts, seconds = parser.parse_args(), Counter(), 0.0
    for seed in range(options.first, options.first + options.games):
        scenario, began = stepped_game(seed, options.firms), time.process_time()
        found = find_equilibria(scenario, starts=0, optimum=False)
        seconds += time.process_time() - began
        counts["games with a pure certificate"] += bool(found)
        for profile in (*found, measure_regret(scenario)):
            counts["certificates"] += profile.certified
            counts["of them proofs"] += profile.certified and getattr(profile, "basis", "") == "proof"
            counts["false"] += (false := is_false(scenario.period(), profile))
            if false:
                print(f"seed {seed}: false at {profile.actions}", flush=True)
    print(f"{options.games} games, {seconds / options.games:.2f} CPU s each: {dict(counts)}")


if __name__ == "__main__":
    main()
