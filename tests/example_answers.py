"""What each example must print. A check is named after its example, and takes the numbers on each printed line."""

import re
from functools import cache

import numpy as np
import pandas as pd
from plain_paper import PlainPaper
from pytest import approx
from scipy.optimize import root

NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*(?:\.\d+)?")


def numbers_by_line(printed):
    lines = [[float(text.replace(",", "")) for text in NUMBER.findall(line)] for line in printed.splitlines()]
    return [line for line in lines if line]


@cache
def _paper(w4_std=10.5, l19_limit=32):
    """The equilibrium's commitments, payoffs and system cost."""
    game = PlainPaper(w4_std, l19_limit)
    payoffs, _, cost = game.clear(sold := game.equilibrium())
    return sold, payoffs, cost


def forecast_value(lines, folder):
    # The yardstick has no last resort, which the widest errors reach now and then.
    for line, std in zip(lines, (12, 10.5, 7, 3.5), strict=True):
        _, payoffs, cost = _paper(w4_std=std)
        assert line == approx([std, payoffs[0], cost], abs=0.5 if std == 12 else 0.1)


def line_upgrade(lines, folder):
    for line, limit in zip(lines, (28, 32, 36, 40), strict=True):
        _, (w4, w11), cost = _paper(l19_limit=limit)
        assert line == approx([limit, cost, w11, w4], abs=0.1)


def merger(lines, folder):
    alpha, beta, most = np.array([[0.02, 0.04, 0.06], [10, 18, 30], [160, 140, 120]])

    def cournot(running):
        steepness = (0.25 + alpha) / running
        price = (120 + 0.25 * (beta / steepness).sum()) / (1 + 0.25 * (1 / steepness).sum())
        sold = (price - beta) / steepness
        withheld = (np.minimum((price - beta) / alpha, most) - sold).sum()
        return price, 1e4 * (sold**2).sum() / sold.sum() ** 2, withheld, 0.25 * sold.sum() ** 2 / 2

    # The merged firm's marginal revenue is $22.68, so it leaves its gas plant idle.
    before, after = cournot(np.ones(3)), cournot(np.array([1, 1, 1e-12]))
    assert lines[:2] == [approx(before[:3], rel=5e-4), approx(after[:3], rel=5e-4)]
    assert lines[2:] == [approx([before[3] - after[3]], abs=1)]


def outage(lines, folder):
    assert lines[:2] == [approx([1, *_paper()[0]], abs=0.02), approx([3001, *_paper(l19_limit=28)[0]], abs=0.02)]
    # Row, day of convergence, distance and regret. The equilibrium has moved by 0.78 MW.
    (_, gradient_day, gradient_gap, _), (_, adaptive_day, adaptive_gap, _) = lines[2:]
    assert gradient_day > 3000 and adaptive_day > 3000
    assert gradient_gap < 0.05 and adaptive_gap < 0.7


def own_strategy(lines, folder):
    """A price taker ends where the gaps close, which is the social optimum."""
    game, (sold, payoffs, cost) = PlainPaper(), _paper()
    level = root(lambda at: game.clear(at)[1], [110, 35], options={"eps": 1e-5}).x
    earned, _, least = game.clear(level)
    follower, oracle = lines
    assert oracle == approx([1, 0, payoffs.sum(), 0, cost - least], abs=0.1)
    assert follower[1] == approx(np.abs(level - sold).max(), abs=1)
    assert follower[2] == approx(earned.sum(), rel=0.005)
    assert follower[4] == approx(0, abs=0.5)


def rts_week(lines, folder):
    """On day 3 of `hourly_scenario`, which is `one-bus` with series."""
    forecast, actual = (
        pd.read_csv(folder / f"{name}.csv", index_col=0)[48:72].sum(axis=1) for name in ("forecast", "actual")
    )

    def totals(sold):
        ahead, later = 400 - sold, sold - actual
        paid = (10 + 0.05 * ahead) * sold - (20 + 0.25 * later) * later
        cost = ahead * (10 + 0.025 * ahead) + later * (20 + 0.125 * later)
        return [sold.sum(), actual.sum(), paid.sum(), cost.sum(), 0, 0]

    truthful, learning, equilibrium = lines[-3:]
    assert truthful == approx(totals(forecast), abs=0.5)
    # The two first-order conditions, added. The oracle's errors are fitted on two days, and have a small bias.
    assert equilibrium == approx(totals((20 + 0.75 * forecast) / 0.9), rel=0.01)
    assert truthful[0] < learning[0] < equilibrium[0]


def train_rl(lines, folder):
    learnt, stated = np.transpose(lines)
    assert stated == approx(_paper()[0], abs=0.06)
    assert learnt == approx(_paper()[0], abs=1)


def train_ppo(lines, folder):
    (learnt, published), (earned, paid), (gain,) = lines
    assert published == 5.29  # Liang et al.
    assert learnt == approx(published, abs=1)
    assert gain == approx(paid - earned, abs=0.02) and gain < 0.02 * paid
