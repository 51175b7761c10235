"""What a reader must know before quoting one of the oracle's results."""

import numpy as np

from ...agents.game.effort import FEW_LEVERS
from ..oracle.results import Judged, Optimum, Profile
from .phrases import distance_unit, money, some


def is_said_once(note: str) -> bool:
    """Whether a caution is about the game, and so is not repeated for each equilibrium."""
    return note.startswith(("Pivotal", "Curtailment", "The levers of")) or " is pivotal: without" in note


def cautions(profile: Profile) -> list[str]:
    notes = _pivotal(profile)
    if profile.shedding:
        notes.append(f"At these actions {profile.shedding}")
    elif profile.da_last_resort:
        notes.append(
            "The day-ahead market sheds or spills at these " + ("actions." if profile.has_firms else "commitments.")
        )
    notes += sampling_cautions(profile) + _gap(profile)
    if profile.extent > 0.05 * max(map(abs, profile.actions.values()), default=0) + 0.1:
        away = f"{profile.extent:,.1f} {distance_unit(profile.units)}"
        notes.append(f"Profiles up to {away} away have next to no regret either: this is one of a range.")
    return notes


def day_game(profile: Judged | None) -> list[str]:
    """Which game it was, on a joined day."""
    if profile is None or profile.hour is None:
        return []
    said = "The ISO clears the whole day anew for every deviation, and all money is the day's."
    if profile.hour != "all":
        said += f" Any hourly lever moves in hour {profile.hour} alone, and is truthful in the rest."
    if profile.mip_gap is not None:
        said += f" On and off are chosen within a gap of {100 * profile.mip_gap:.3g}%, as in a simulation."
    return [said]


def _gap(profile: Profile) -> list[str]:
    notes, moved = [], {n: error for n, error in profile.gap_error.items() if error > profile.tolerance[n]}
    for name, error in moved.items():
        if profile.tolerance[name] < profile.regret[name]:
            notes.append(gain_within_gap(name, profile.regret[name], error))
    if still := [f"{n} {money(error)}" for n, error in moved.items() if profile.regret[n] <= profile.tolerance[n]]:
        notes.append(
            f"A tighter MIP gap moves payoffs by more than the tolerance: {some(still)}. "
            "So the verdict is for an ISO with this gap, and another gap may give another."
        )
    return notes


def gain_within_gap(name: str, gain: float, error: float) -> str:
    if abs(gain) > error:
        return f"A tighter MIP gap moves the gain of {name}, {money(gain)}, by {money(error)}."
    return (
        f"The gain of {name}, {money(gain)}, is no larger than the {money(error)} by which a tighter MIP gap moves it. "
        "It may be an accident of the plan that the ISO takes; lower market.mip_gap to tell."
    )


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
    if cut_short := [name for name, error in profile.search_error.items() if np.isinf(error)]:
        notes.append(
            f"For {some(cut_short)}, the search ran out of clearings, so the regret is what it found and may be "
            "larger. Levers that are `per: day`, or have `steps`, need far fewer."
        )
    close = [name for name, margin in margins.items() if name in unsure or profile.search_error[name] > margin]
    if close := [name for name in close if name not in cut_short]:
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
    if hourly := [name for name in sizes if profile.hour is not None and sizes[name] > FEW_LEVERS]:
        notes.append(
            f"The levers of {some(hourly)} were searched in all hours at once, and then one at a time. "
            "A gain that needs a few particular hours to move together can be missed."
        )
    if sizes := {name: size for name, size in sizes.items() if name not in hourly}:
        most = max(sizes, key=sizes.__getitem__)
        notes.append(
            f"The levers of {some(list(sizes))} were searched jointly, by a scan of the whole box and climbs from "
            f"its best points. With more levers ({most} has {sizes[most]}) a certificate is weaker: "
            "a narrow peak can be missed."
        )
    return notes


def optimum_caution(optimum: Optimum) -> list[str]:
    gap = money(optimum.expected_cost - optimum.lower_bound)
    unconverged = f"The social optimum has not converged: the true one may be up to {gap} lower."
    unreserved = "The social optimum holds no reserves, so a cost above it includes what the market's reserves cost."
    return [unconverged] * (not optimum.converged) + [unreserved] * optimum.without_reserves
