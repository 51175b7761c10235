"""Algorithm 1: solve the first-order conditions for each pair of patterns, and keep the consistent solutions."""

from itertools import combinations, product
from math import comb
from typing import Any, NamedTuple

import numpy as np

from ....agents.game.pattern_game import FLAT, linear_prices
from ....agents.game.payoffs import Game
from ....iso import MarketError
from ....iso.arrays import Flags, Floats
from ....iso.patterns import Maps, Pattern, affine_maps, day_ahead_pattern, free_generators, real_time_patterns
from ..budget import Budget
from .starts import spread_profiles

MOST_PATTERNS = 4_000  # enumerated for one market, on a small grid


class Candidate(NamedTuple):
    profile: Floats
    day_ahead: Pattern
    real_time: Pattern
    probability: float


class PatternSearch:
    """Patterns come from enumeration, and from the markets that the search itself clears."""

    def __init__(
        self, game: Game, budget: Budget, max_lines: int = 2, *, equal_only: bool = False, discover: bool = True
    ) -> None:
        self.game, self.market, self.equal_only, self.discover = game, game.market, equal_only, discover
        self.small, self.clock = budget.effort.fine, budget.proposers_clock
        self.maps: tuple[dict[Pattern, Maps | None], dict[Pattern, Maps | None]] = ({}, {})  # day-ahead, real-time
        self.discovered = 0
        self.searched: dict[str, Any] = {"pairs": 0, "equal_patterns_only": equal_only}
        if discover:
            for profile in [game.clip(game.period.mean), *spread_profiles(game, 48 if self.small else 8)]:
                self._follow(profile, 3)
        self._enumerate(max_lines)

    def _add(self, pattern: Pattern, real_time: bool) -> bool:
        self.clock.check()
        known = self.maps[real_time]
        if pattern in known or pattern.resort:  # the paper's game has no last resort
            return False
        known[pattern] = affine_maps(self.market, pattern, real_time=real_time)
        return True

    def _follow(self, profile: Floats, steps: int) -> None:
        """Note the patterns at a profile, then move to their candidate and look again."""
        for _ in range(steps):
            try:
                first = day_ahead_pattern(self.market, profile)
                seconds = self._real_time(profile, 128)
            except MarketError:
                return
            new = [self._add(first, False), *(self._add(p, True) for p, share in seconds[:6] if share >= 0.02)]
            self.discovered += sum(new)
            maps, second = self.maps[0].get(first), self.maps[1].get(seconds[0][0])
            if not any(new) or maps is None or second is None:
                return
            profiles, solved = self._solve(maps, second.price[None])
            if not solved[0]:
                return
            profile = self.game.clip(profiles[0])

    def _real_time(self, profile: Floats, samples: int | None = None) -> list[tuple[Pattern, float]]:
        outputs = self.game.outputs if self.game.is_exact else self.game.outputs[:samples]
        return real_time_patterns(self.market, self.market.clear_day_ahead(profile).dispatch, outputs)

    def _enumerate(self, max_lines: int) -> None:
        grid = self.market.grid
        states = [
            list(
                dict.fromkeys(
                    [free_generators(self.market, real_time=bool(rt)), *(p.generators for p in self.maps[rt])]
                )
            )
            for rt in (0, 1)
        ]
        budget = MOST_PATTERNS if self.small else MOST_PATTERNS // 10

        def count(lines: int, most: int) -> int:
            return sum(comb(lines, n) * 2**n for n in range(most + 1))

        limited = np.flatnonzero(np.isfinite(grid.enforced_limit)).tolist()
        limits = len(limited) + grid.security.outage_limits
        max_lines = min(max_lines, limits)
        if count(limits, max_lines) > budget * (1 if max_lines <= 2 else 25):
            lines = sorted({line for known in self.maps for pattern in known for line, _ in pattern.lines})
        else:
            lines = [*limited, *range(len(grid.lines), len(grid.lines) + grid.security.outage_limits)]
        max_lines = min(max_lines, len(lines))
        while count(len(lines), max_lines) > budget * 25:
            max_lines -= 1
        congested = [
            tuple(zip(chosen, signs, strict=True))
            for n in range(max_lines + 1)
            for chosen in combinations(lines, n)
            for signs in product((1, -1), repeat=n)
        ]
        for real_time in (False, True):
            for generators, binding in product(states[real_time][: max(1, budget // len(congested))], congested):
                self._add(Pattern(binding, generators), real_time)
        self.searched |= {"max_lines": max_lines, "lines_enumerated": len(lines), "lines_with_limits": limits}

    def _solve(self, day_ahead: Maps, real_time_prices: Floats) -> tuple[Floats, Flags]:
        """The paper's equation (13) for a stack of RT patterns: the solutions, and which are maxima for everyone."""
        game, period = self.game, self.game.period
        prices = linear_prices(game, day_ahead, real_time_prices)
        da_slope, rt_slope = prices.own_slopes()
        gap, bend, eye = prices.day_ahead - prices.real_time, da_slope - rt_slope, np.eye(len(period.mean))
        matrix = gap[..., 1:] + bend[..., None] * eye / game.split
        constant = gap[..., 0] + rt_slope * period.expected_output / game.split
        fixed = period.low == period.high
        matrix[:, fixed], constant[:, fixed] = eye[fixed], -period.low[fixed]
        solved = np.asarray((bend[:, ~fixed] < -FLAT).all(axis=1))
        singular_values = np.linalg.svd(matrix[solved], compute_uv=False)
        solved[solved] = singular_values[:, -1] > 1e-11 * singular_values[:, 0]
        profiles = np.zeros(constant.shape)
        profiles[solved] = np.linalg.solve(matrix[solved], -constant[solved][..., None])[..., 0]
        return profiles, solved

    def _may_occur(self, pattern: Pattern, maps: Maps) -> bool:
        """False if one of `_plausible`'s conditions fails for every profile, which rules out most patterns."""
        period, supply = self.game.period, self.market.supply
        marginal = np.array(pattern.generators, dtype=int) >= 0
        dispatch, signs = maps.dispatch[marginal], np.array([sign for _, sign in pattern.lines])
        rows = np.vstack([dispatch, -dispatch, maps.shadow * signs[:, None]])
        with np.errstate(invalid="ignore"):  # an open range times a slope of 0
            most = rows[:, 0] + np.nansum(rows[:, 1:] * np.where(rows[:, 1:] > 0, period.high, period.low), axis=1)
        least = np.r_[supply.min[marginal], -supply.max[marginal], np.zeros(len(signs))]
        return bool((most + 1e-6 * (1 + np.abs(rows).sum(axis=1)) >= least).all())

    def _plausible(self, pattern: Pattern, maps: Maps, profiles: Floats) -> Flags:
        """What the closed form alone can rule out, before a market is cleared."""
        period, supply = self.game.period, self.market.supply
        columns = np.vstack([np.ones(len(profiles)), profiles.T])
        dispatch = (maps.dispatch @ columns).T
        marginal = np.array(pattern.generators, dtype=int) >= 0
        keep = ((profiles >= period.low - 1e-9) & (profiles <= period.high + 1e-9)).all(axis=1)
        keep &= ((dispatch >= supply.min) & (dispatch <= supply.max))[:, marginal].all(axis=1)
        keep &= ((maps.shadow @ columns).T * [sign for _, sign in pattern.lines] > 0).all(axis=1)
        return np.asarray(keep)

    def candidates(self, min_probability: float = 0.05) -> list[Candidate]:
        """Likeliest first. Patterns met while checking are searched too, for a few rounds."""
        found: list[Candidate] = []
        seen = [0, 0]
        for _ in range(4):
            firsts, seconds = ([(p, m) for p, m in known.items() if m is not None] for known in self.maps)
            stack = np.array([maps.price for _, maps in seconds])
            for i, (pattern, maps) in enumerate(firsts):
                self.clock.check()
                chosen = list(range(seen[1] if i < seen[0] else 0, len(seconds)))
                if self.equal_only:
                    chosen = [j for j in chosen if seconds[j][0].lines == pattern.lines]
                self.searched["pairs"] += len(chosen)
                if not chosen or not self._may_occur(pattern, maps):
                    continue
                profiles, solved = self._solve(maps, stack[chosen])
                for j in np.flatnonzero(solved & self._plausible(pattern, maps, profiles)):
                    found += self._check(self.game.clip(profiles[j]), pattern, seconds[chosen[j]][0], min_probability)
            seen = [len(firsts), len(seconds)]
        self.searched |= {
            "day_ahead_patterns": len(self.maps[0]),
            "real_time_patterns": len(self.maps[1]),
            "singular_patterns": sum(maps is None for known in self.maps for maps in known.values()),
            "discovered_patterns": self.discovered,
            "min_probability": min_probability,
        }
        return sorted(found, key=lambda candidate: (-round(candidate.probability, 4), len(candidate.day_ahead.lines)))

    def _check(self, profile: Floats, first: Pattern, second: Pattern, min_probability: float) -> list[Candidate]:
        try:
            actual = day_ahead_pattern(self.market, profile)
            if actual != first:
                self.discovered += self.discover and self.small and self._add(actual, False)
                return []
            glimpse = self._real_time(profile, 256)
            for pattern, share in glimpse[:6]:
                self.discovered += self.discover and share >= 0.03 and self._add(pattern, True)
            if dict(glimpse).get(second, 0.0) < min_probability / 2 - 0.01:
                return []
            probability = dict(self._real_time(profile)).get(second, 0.0)
        except MarketError:
            return []
        return [Candidate(profile, first, second, probability)] if probability >= max(min_probability, 1e-12) else []
