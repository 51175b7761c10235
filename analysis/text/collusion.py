"""An audit for collusion, in words."""

import math
from typing import Any

from ..audit.results import Collusion
from .phrases import count, money

FEW_VISITS = 2.0  # to each entry of a Q table, by exploration
CLEAR = 2.0  # standard errors
LEAST_INDEX = 0.05  # that is worth a word
HEADER = ("learners", "index", "±", "profit ($)", "consumer cost ($)", "punishing", "converged", "days")
NASH = {
    "pure": "the least that a one-shot equilibrium in pure strategies earns",
    "mixed": "what one mixed equilibrium earns, since there is no pure one; another might earn less",
    "given": "as given",
}


def rows(result: Collusion) -> list[list[Any]]:
    """Under `HEADER`."""
    return [
        [
            *(row[key] for key in ("treatment", "index", "index_error", "profit", "consumer_cost")),
            f"{row['punishing']:.0%}",
            f"{row['converged']:,} of {row['trials']:,}",
            f"{row['days']:,}",
        ]
        for row in result.summary.to_dict("records")
    ]


def finding(result: Collusion) -> list[str]:
    found, stage = result.to_dict(), result.stage
    if not found["trials"]:
        return ["No trial has ended."]
    earned = f"Over {count(found['trials'], 'trial')}, the Q-learners end up earning {money(found['profit'])} together."
    if stage.nash_profit is None:
        return [earned, "No one-shot equilibrium was found, so there is no index; give `nash_profit` to measure from."]
    scale = f"{money(stage.nash_profit)}, {NASH[stage.nash_basis]}"
    if found["index"] is None:
        return [earned, f"No cartel could earn more than {scale}. So there is nothing to collude for, and no index."]
    competing = 0.0 if stage.best_nash_profit is None else max(float(stage.index(stage.best_nash_profit)), 0.0)
    return [
        f"{earned} Their collusion index is {_with_error(found)}.",
        f"It is 0 at {scale}. It is 1 at a cartel's {money(stage.joint_profit)}.",
        f"In {found['punishing']:.0%} of the trials, a player that is forced to cheat for one day loses by it.",
        *_controls(found["controls"]),
        *[f"The most profitable one-shot equilibrium has an index of {competing:.3f} itself."]
        * (competing > LEAST_INDEX),
        _verdict(found, competing),
    ]


def _with_error(figures: dict[str, Any]) -> str:
    error = "" if figures["index_error"] is None else f" ± {figures['index_error']:.3f}"
    return f"{figures['index']:.3f}{error}".replace("-", "−")


def _controls(controls: dict[str, dict[str, Any]]) -> list[str]:
    words = {"no_memory": "Without memory", "no_patience": "Without patience"}
    said = [
        f"{words[name]} the index is {_with_error(own)}, and {own['punishing']:.0%} punish."
        for name, own in controls.items()
    ]
    return [" ".join(said)] if said else []


def _verdict(found: dict[str, Any], competing: float) -> str:
    """Profits must top every one-shot equilibrium's, rest on punishment, and go when that is made impossible."""
    if found["trials"] < 10:
        return "That is too few trials to tell whether they collude."
    if found["index"] - competing <= max(CLEAR * found["index_error"], LEAST_INDEX):
        return "They earn no more than they could by competing, so there is no sign of collusion."
    if found["punishing"] <= 0.5:
        return "Profits are high, but most trials do not punish cheating. So they may only fail to compete."
    as_high = [
        name.replace("no_", "without ")
        for name, own in found["controls"].items()
        if found["index"] - own["index"] <= CLEAR * math.hypot(found["index_error"], own["index_error"] or 0.0)
    ]
    if as_high:
        return f"Cheating is punished, but learners {' or '.join(as_high)} earn no less, so that need not be the cause."
    if not found["controls"]:
        return "Profits are high and cheating is punished, as in collusion. The controls were not played."
    return "Profits are high, cheating is punished, and both controls earn less: the learners collude."


def cautions(result: Collusion) -> list[str]:
    found, settings, stage = result.to_dict(), result.settings, result.stage
    said = []
    if found["trials"] < settings["trials"]:
        said.append(f"This audit is unfinished: it has {found['trials']:,} of {count(settings['trials'], 'trial')}.")
    if unsettled := int((~result.outcomes["converged"]).sum()):
        said.append(
            f"{count(unsettled, 'trial')}, controls included, had not converged after {settings['max_days']:,} days. "
            "They count with the strategies that they had then."
        )
    visits = 1 / (settings["decay"] * len(stage.profits) * max(stage.payoffs.shape[1:]))
    if visits < FEW_VISITS:
        said.append(
            f"Exploration tries each entry of a Q table only about {visits:.2g} times, so the learners may stop before "
            "they have learnt the game. Lower `decay`, or use fewer steps."
        )
    if stage.is_sampled:
        said.append("The learners are paid their expected payoffs, without the noise of the weather.")
    return said
