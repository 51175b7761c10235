"""What a reader must know before quoting one of the oracle's results."""

import numpy as np

from ..oracle.results import Judged, Optimum, Profile
from .phrases import distance_unit, money, some


def is_said_once(note: str) -> bool:
    """Whether a caution is about the game, and so is not repeated for each equilibrium."""
    return note.startswith(("Pivotal", "Curtailment", "The levers of")) or " is pivotal: without" in note


def cautions(profile: Profile) -> list[str]:
    notes = _pivotal(profile)
    if profile.da_last_resort:
        notes.append(
            "The day-ahead market sheds or spills at these " + ("actions." if profile.has_firms else "commitments.")
        )
    notes += sampling_cautions(profile)
    if profile.extent > 0.05 * max(map(abs, profile.actions.values()), default=0) + 0.1:
        away = f"{profile.extent:,.1f} {distance_unit(profile.units)}"
        notes.append(f"Profiles up to {away} away have next to no regret either: this is one of a range.")
    return notes


def _pivotal(profile: Profile) -> list[str]:
    notes, idle = [], []
    for name, at in profile.pivotal.items():
        if isinstance(at, dict):
            notes.append(f"{name} is pivotal: without what it sells, the day-ahead market sheds more load.")
            continue
        (lever,) = profile.levers[name]
        past = (profile.best_response[lever] - at) * np.sign(at - profile.commitments[lever] / profile.split)
        if past > -1e-3 - 0.01 * abs(at) and profile.regret[name] > profile.tolerance[name]:
            notes.append(
                f"{name} is pivotal: at {at:,.2f} MW it makes the day-ahead market shed load, "
                "and its best deviation goes there."
            )
        else:
            idle.append(name)
    if idle:
        notes.append(f"Pivotal, though making the day-ahead market shed is not their best move: {some(idle)}.")
    if profile.curtailment:
        notes.append(f"Curtailment can be forced day-ahead, by a commitment open to {some(list(profile.curtailment))}.")
    return notes


def sampling_cautions(profile: Judged) -> list[str]:
    """What a verdict rests on, where that is less than a reader might assume."""
    if profile.stopped and not profile.certified:
        return ["Stopped before its verdict was complete: these regrets are the gains found so far, and may be larger."]
    notes = []
    unsure = [
        n
        for n, room in profile.tolerance.items()
        if profile.regret[n] <= room < profile.regret[n] + profile.search_error[n]
    ]
    if not profile.conclusive and not unsure:
        notes.append(
            f"Not certified: after {profile.certificate_samples:,} fresh samples, some gains are still too uncertain "
            f"for a verdict. The regret's standard error is up to {money(max(profile.regret_error.values()))}."
        )
    margins = {name: max(room, profile.regret[name] - room) for name, room in profile.tolerance.items()}
    if close := [name for name, margin in margins.items() if name in unsure or profile.search_error[name] > margin]:
        most = money(max(profile.search_error[name] for name in close))
        against = " That counts against the profile." * (not profile.conclusive)
        notes.append(
            f"For {some(close)}, a longer search for the best response might add up to {most} to the regret.{against}"
        )
    return notes + _unproved(profile)


def _unproved(profile: Judged) -> list[str]:
    if profile.basis == "proof":
        return []
    notes, bounds = [], {name: bound for name, bound in profile.regret_bound.items() if bound is not None}
    is_open = {
        name: bound > max(profile.tolerance[name], profile.regret[name] + profile.search_error[name])
        for name, bound in bounds.items()
    }
    if loose := [f"{name} {money(bound)}" for name, bound in bounds.items() if is_open[name]]:
        notes.append(
            f"Not proved, since the bound did not close in its budget. No deviation gains more than: {some(loose)}."
        )
    sizes = {name: len(own) for name, own in profile.levers.items() if len(own) > 1 and is_open.get(name, True)}
    if sizes:
        most = max(sizes, key=sizes.__getitem__)
        notes.append(
            f"The levers of {some(list(sizes))} were searched jointly, by a scan of the whole box and climbs from "
            f"its best points. With more levers ({most} has {sizes[most]}) a certificate is weaker: "
            "a narrow peak can be missed."
        )
    return notes


def optimum_caution(optimum: Optimum) -> list[str]:
    gap = money(optimum.expected_cost - optimum.lower_bound)
    return (
        [] if optimum.converged else [f"The social optimum has not converged: the true one may be up to {gap} lower."]
    )
