"""The CPU time of one payoff of a firm, in a batch, beside an earlier release that works out one at a time.

python benchmarks/payoffs.py three-bus my-firms.yaml --beside path/to/release/.venv/bin/python
"""

import argparse
import json
import subprocess
import sys
import time

import numpy as np

from gridnash.agents.game.payoffs import Game
from gridnash.scenarios import load_scenario

PROFILES, REPEATS = 2_000, 5


def measure(name):
    """Every firm's payoffs at random actions, up to a tenth of the way across each range: µs each, and their sum."""
    game, rng = Game(load_scenario(name).period()), np.random.default_rng(0)
    seconds = total = 0.0
    for player in game.players:
        others, own = player.without(game.truthful), player.own(game.truthful)
        actions = own + rng.random((PROFILES + 1, len(own))) * (player.own(game.roster.high) - own) / 10
        for some in (actions[:1], actions[1:]):  # the first loads the compiled code
            began = time.process_time()
            if hasattr(game, "earnings"):
                paid = game.earnings(player, others[None].repeat(len(some), axis=0), some).blocks.sum()
            else:
                paid = sum(game.payoff(player, player.joining(others, action)) for action in some)
        seconds, total = seconds + time.process_time() - began, total + paid
    return 1e6 * seconds / (PROFILES * len(game.players)), total


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("scenarios", nargs="+", help="games of firms in which nothing is uncertain")
    parser.add_argument("--beside", metavar="PYTHON", help="an interpreter that has the earlier release")
    parser.add_argument("--once", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.once:
        return print(json.dumps(measure(*options.scenarios)))
    pythons = [sys.executable, *filter(None, [options.beside])]
    for name in options.scenarios:
        runs = [
            [json.loads(subprocess.check_output([p, __file__, name, "--once"])) for p in pythons]
            for _ in range(REPEATS)
        ]
        times, totals = np.median(runs, axis=0).T
        if not np.allclose(totals, totals[0], rtol=1e-8):
            sys.exit(f"{name}: the payoffs differ, with sums of {totals}")
        beside = f", against {times[1]:.0f} µs: 1/{times[1] / times[0]:.0f}" if options.beside else ""
        print(f"{name}: {times[0]:.2f} µs{beside}")
    return None


if __name__ == "__main__":
    main()
