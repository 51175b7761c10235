"""What a reader must know before quoting one of the oracle's results."""

import numpy as np

from ..oracle.profile import Judged, Optimum, Profile
from .phrases import distance_unit, listed, money, some

SAID_ONCE = ("Pivotal", "The levers of")  # cautions that are not repeated for each equilibrium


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
            action = listed(at, units=profile.levers[name])
            notes.append(f"{name} is pivotal: from {action} it drives the day-ahead market to its last resort.")
            continue
        (lever,) = profile.levers[name]
        past = (profile.best_response[lever] - at) * np.sign(at - profile.commitments[lever] / profile.split)
        if past > -1e-3 - 0.01 * abs(at) and profile.regret[name] > profile.tolerance[name]:
            notes.append(
                f"{name} is pivotal: at {at:,.2f} MW it drives the day-ahead market to its last resort, "
                "and its best deviation goes there."
            )
        else:
            idle.append(name)
    if idle:
        notes.append(f"Pivotal, though forcing the day-ahead last resort is not their best move: {some(idle)}.")
    return notes


def sampling_cautions(profile: Judged) -> list[str]:
    notes = []
    if not profile.conclusive:
        notes.append(
            f"Not certified: after {profile.certificate_samples:,} fresh samples, some gains are still too uncertain "
            f"for a verdict. The regret's standard error is up to {money(max(profile.regret_error.values()))}."
        )
    margins = {name: max(room, abs(profile.regret[name] - room)) for name, room in profile.tolerance.items()}
    if close := [name for name, margin in margins.items() if profile.search_error[name] > margin]:
        most = money(max(profile.search_error[name] for name in close))
        notes.append(f"For {some(close)}, a longer search for the best response might add up to {most} to the regret.")
    if sizes := {name: len(levers) for name, levers in profile.levers.items() if len(levers) > 1}:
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
