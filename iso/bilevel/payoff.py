"""What the firm earns in a dispatch, at the prices that the market really sets."""

import numpy as np

from .conditions import Conditions
from .program import Program, Sum, weighted


def payoff(program: Program, conditions: Conditions) -> Sum:
    cost = Sum()
    for offering in conditions.offerings:
        point = offering.point
        cost += point.value(offering.plant.cost(point.curve.outputs)) - 0.5 * point.sag
    for place, megawatts, strike in conditions.dispatch.exposures:
        cost -= megawatts * (conditions.others[place].price - strike)
    return conditions.revenue + _next_megawatt(program, conditions) - cost + conditions.dispatch.constant


def _next_megawatt(program: Program, conditions: Conditions) -> Sum:
    """What it adds that each bus is priced at its own next MW.

    Where several sets of prices support a dispatch, each bus gets its highest, and in a meshed grid no one set may have
    them all. The conditions' own set serves the firm's largest location. Each other one gets a set of its own.
    """
    positions = [(x.plant.location, x.point.quantity, x.point.curve.quantity[[0, -1]]) for x in conditions.offerings]
    positions = [position for position in positions if position[2][1] > 0]
    positions += [(place, Sum(constant=mw), np.full(2, mw)) for place, mw, _ in conditions.dispatch.exposures]
    sold: dict[int, Sum] = {}
    ranges: dict[int, list[float]] = {}
    for place, megawatts, ends in positions:
        if conditions.others[place].is_ever_vertical:
            sold[place] = sold.get(place, Sum()) + megawatts
            ranges[place] = np.add(ranges.get(place, [0.0, 0.0]), ends).tolist()
    sold = {place: megawatts for place, megawatts in sold.items() if ranges[place][1] > 0}
    if len(sold) < 2:
        return Sum()
    *places, largest = sorted(sold, key=lambda place: ranges[place][1])
    # A curve that is one vertical segment adds nothing: its ends are out of reach.
    rooms = [
        (seller.enters, program.named(down), program.named(up))
        for seller, point, (down, up) in zip(conditions.sellers, conditions.points, _rooms(conditions), strict=True)
        if len(point.here) > 1 or not point.is_ever_vertical or point not in conditions.others
    ]
    premium = Sum()
    for place in places:
        moves = [program.variable() for _ in conditions.duals]
        for enters, down, up in rooms:
            program.between(-1 * down, weighted(enters, moves), up)
        program.at_most(weighted(conditions.sellers[largest].enters, moves), 0.0)  # it has its highest already
        spread = float(np.ptp(conditions.others[place].curve.price))
        rise = program.named(weighted(conditions.sellers[place].enters, moves), 0, spread)
        quantity, gain = program.named(sold[place], *ranges[place]), program.variable(0, spread * ranges[place][1])
        program.products.append((gain.number, rise.number, quantity.number))
        premium += gain
    return premium


def _rooms(conditions: Conditions) -> list[tuple[Sum, Sum]]:
    return [*(point.room() for point in conditions.others), *(offering.room() for offering in conditions.offerings)]
