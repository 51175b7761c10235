"""Several equilibria, and what is known of a finite game as a whole."""

from ...agents.game.effort import MOST_PROFILES, MOST_TABLE_MARKETS
from ..oracle.results import Equilibria, Profile
from .phrases import count, money, some


def span(least: float, most: float) -> str:
    return money(least) if money(least) == money(most) else f"between {money(least)} and {money(most)}"


def several_equilibria(result: Equilibria, outcomes: list[list[Profile]]) -> list[str]:
    if len(result) < 2 or not result[0].has_firms:
        return []
    found = f"There are {'' if result.complete else 'at least '}{len(result):,} pure equilibria"
    if len(outcomes) == 1:
        return [f"{found}, all with the same payoffs and costs."]
    costs = [profile.consumer_cost or 0.0 for profile in result]
    return [f"{found}, with {len(outcomes):,} different outcomes. Consumers pay {span(min(costs), max(costs))}."]


def same_outcome(profile: Profile, alike: list[Profile]) -> str:
    if not alike:
        return ""
    differing = [lever for lever, value in profile.actions.items() if any(one.actions[lever] != value for one in alike)]
    others = count(len(alike), "other has", "others have")
    return f" {others} the same payoffs and costs, with other values of {some(differing)}."


def finite_answer(result: Equilibria) -> list[str]:
    searched, ranges = result.searched, result.coarse_correlated
    if "profiles" not in searched or (result.stopped and not searched["enumerated"]):
        return []
    profiles, samples = f"{searched['profiles']:,} profiles", count(searched["samples"], "sample")
    if not searched["enumerated"]:
        return [
            f"This finite game has {profiles}, on {samples}. It was searched, so there may be other equilibria. A game "
            f"is worked out whole up to {MOST_PROFILES:,} profiles, and {MOST_TABLE_MARKETS:,} profiles × samples, "
            "if it has no split and every profile's market clears."
        ]
    if result.complete:
        lines = [f"All {profiles} were worked out, which proves that there is no other pure equilibrium."]
    else:
        listed = f"{searched['equilibria']:,} of them look like equilibria there, and {len(result):,} are certified"
        lines = [f"All {profiles} were worked out on {samples}: {listed}. The list is not proved complete."]
    if ranges:
        lines.append(
            f"In any coarse correlated equilibrium, consumers pay {span(*ranges['consumer_cost'])}, and the system "
            f"costs {span(*ranges['system_cost'])}{f', on those {samples}' * (searched['samples'] > 1)}. That covers "
            "every equilibrium, pure or mixed, and wherever no-regret learners end."
        )
    elif not result.stopped:
        lines.append("The players have too many actions for the range of the coarse correlated equilibria.")
    return lines
