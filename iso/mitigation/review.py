"""Submitted offers beside their references, piece by piece, under many profiles at once.

A line is a piece's marginal price: its slope, and its price at no output. Each piece has one for each market.
"""

import copy
from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..offers import BentCurve, Offer
from ..supply import DA_FIXED, DA_SLOPE, END, MAX, MIN, RAMP_COST, RT_FIXED, START, Supply
from ..supply_batch import SupplyBatch

ROUNDING = 1e-8  # $/MWh by which a price may pass a ceiling or a threshold
NARROWEST = 1e-9  # MW, of a piece
FAR = 1e6  # MW up to which an offer without limits is looked at


def price_at(lines: Floats, megawatts: Floats) -> Floats:
    """The first axis of `lines` is the slope and the price."""
    return np.asarray(lines[1] + lines[0] * megawatts)


def crossing(one: Floats, other: Floats, low: Floats, high: Floats) -> Floats:
    """The MW at which two lines meet, or else an end of the span."""
    steeper = one[0] - other[0]
    return np.asarray(np.clip((other[1] - one[1]) / np.where(steeper == 0, 1e-100, steeper), low, high))


def _lines(pieces: Floats) -> Floats:
    """A view of profiles × rows × pieces, as profiles × (slope, price) × markets × pieces."""
    return pieces[:, DA_SLOPE:].reshape(len(pieces), 2, 2, -1).swapaxes(1, 2)


def _rows(lines: Floats) -> Floats:
    return lines.swapaxes(1, 2).reshape(len(lines), 4, -1)


class Review:
    """All of a market's offers. `changed`, `capped` and `mitigated` are profiles × generators.

    `owner` follows the pieces, of which there are more once a ceiling has bent a sloped offer.
    """

    def __init__(self, offers: SupplyBatch, true: Supply) -> None:
        self.traits, self.bounds, self._true = offers.traits, offers.bounds, true
        self.owner, self.pieces, true_pieces = _on_common_pieces(offers, true)
        self.reference = _lines(true_pieces[None])  # the same under every profile
        self.changed, self.capped, self.mitigated = np.zeros((3, len(self.pieces), len(true.bus)), dtype=bool)

    @property
    def lines(self) -> Floats:
        return _lines(self.pieces)

    def of_profiles(self, profiles: Ints) -> "Review":
        some = copy.copy(self)
        some.pieces, some.traits, some.bounds = self.pieces[profiles], self.traits[profiles], self.bounds[profiles]
        some.changed, some.capped, some.mitigated = (
            self.changed[profiles],
            self.capped[profiles],
            self.mitigated[profiles],
        )
        return some

    def spans(self, *, for_sale: bool = False) -> tuple[Floats, Floats]:
        """The MW that each piece prices. Those below zero are bought, and count `for_sale` only if none are sold."""
        low, high = np.clip(self.bounds[:, MIN], -FAR, 0.0), np.clip(self.bounds[:, MAX], 0.0, FAR)
        low = np.where(high > 0, 0.0, low) if for_sale else low
        start, end = (np.clip(self.pieces[:, row], low[:, self.owner], high[:, self.owner]) for row in (START, END))
        return start, end

    def any_piece(self, flags: Flags, pieces: Ints) -> Flags:
        """From profiles × these pieces to profiles × generators."""
        found = np.zeros(self.capped.shape, dtype=bool)
        profile, place = np.nonzero(flags)
        found[profile, self.owner[pieces[place]]] = True
        return found

    def _passes(self, lines: Floats) -> Flags:
        """Profiles × pieces: whether it lies above these lines anywhere."""
        excess = (self.lines - lines).swapaxes(0, 1)
        low, high = (price_at(excess, ends[:, None]) for ends in self.spans())
        return np.asarray((np.maximum(low, high) > ROUNDING).any(axis=1))

    def is_above_reference(self) -> Flags:
        return self.any_piece(self._passes(self.reference), np.arange(len(self.owner)))

    def restore(self, which: Flags) -> None:
        """Put these offers' prices back at their references. What they withhold stays withheld."""
        self.pieces[:, DA_SLOPE:] = np.where(
            which[:, None, self.owner], _rows(self.reference), self.pieces[:, DA_SLOPE:]
        )
        self.traits = np.where(which[:, None], self._true.traits, self.traits)
        self.changed |= which

    def lower_to(self, first: Floats, second: Floats, which: Flags) -> Flags:
        """Hold these offers to the higher of two lines, each shaped like `reference`. Returns those that change."""
        profile, piece = np.nonzero(which[:, self.owner] & self._passes(first) & self._passes(second))
        lowered = np.zeros(which.shape, dtype=bool)
        if len(piece):
            low, high = (ends[profile, piece] for ends in self.spans())
            own = np.moveaxis(self.lines[profile, :, :, piece], 0, -1)
            case, starts, lines, is_cut = _bent(np.array([own, first[0][..., piece], second[0][..., piece]]), low, high)
            is_cut &= (low < high)[case]
            lowered[profile[case[is_cut]], self.owner[piece[case[is_cut]]]] = True
            self._replace_pieces(profile[case], piece[case], case, starts, lines)
        self.changed |= lowered
        return lowered

    def _replace_pieces(self, profile: Ints, piece: Ints, case: Ints, starts: Floats, lines: Floats) -> None:
        """Each piece gets as many parts as any profile needs. Those that a profile does not need have no width."""
        part = np.arange(len(case)) - case.searchsorted(case)
        counts = np.ones(len(self.owner), dtype=np.int64)
        np.maximum.at(counts, piece, part + 1)
        first_part, is_last = np.cumsum(counts) - counts, np.diff(case, append=-1) != 0
        starts = np.where(part == 0, self.pieces[profile, START, piece], starts)
        ends = np.where(is_last, self.pieces[profile, END, piece], np.roll(starts, -1))
        self.owner, self.reference = self.owner.repeat(counts), self.reference.repeat(counts, axis=-1)
        self.pieces = self.pieces.repeat(counts, axis=-1)
        self.pieces[:, :DA_SLOPE, np.setdiff1d(np.arange(len(self.owner)), first_part)] = 0.0
        rows = np.vstack([starts, ends, _rows(lines[None])[0]])
        self.pieces[profile, :, first_part[piece] + part] = rows.T

    @property
    def layout(self) -> Supply:
        """The true supply, cut into these pieces."""
        return self._true.with_pieces(self.owner, np.vstack([self.pieces[0, :DA_SLOPE], _rows(self.reference)[0]]))

    @property
    def moving(self) -> Ints:
        """The generators whose offers differ among the profiles."""
        in_price = self.owner[(self.pieces != self.pieces[0]).any(axis=(0, 1))]
        otherwise = np.hstack([self.bounds != self.bounds[0], self.traits != self.traits[0]]).any(axis=(0, 1))
        return np.union1d(in_price, np.flatnonzero(otherwise))

    def batch(self, generators: Ints, profiles: slice = slice(None)) -> SupplyBatch:
        batch = SupplyBatch(self.layout, generators, 0)
        batch.pieces = self.pieces[profiles].take(batch.units, axis=-1)
        batch.traits, batch.bounds = (rows[profiles].take(generators, axis=-1) for rows in (self.traits, self.bounds))
        return batch

    def offers(self, submitted: Sequence[Offer]) -> list[Offer]:
        """The first profile's. Only those that have changed are not the submitted ones."""
        offers, pieces, traits = list(submitted), self.pieces[0], self.traits[0]
        for g in np.flatnonzero(self.changed[0]).tolist():
            own = pieces[:, (self.owner == g) & (pieces[START] < pieces[END])]
            curve, fixed = BentCurve(map(tuple, own.T.tolist())), float(traits[DA_FIXED, g] + traits[RT_FIXED, g])
            offers[g] = offers[g]._replace(curve=curve, constant=fixed, ramp_cost=float(traits[RAMP_COST, g]))
        return offers


def _bent(lines: Floats, low: Floats, high: Floats) -> tuple[Ints, Floats, Floats, Flags]:
    """min(offer, max(first, second)), for `lines` of those three × (slope, price) × markets × cases.

    Returns the straight parts in order: the case of each, where it starts, its lines, and whether it was cut.
    """
    crossings = [crossing(lines[a], lines[b], low, high) for a, b in ((0, 1), (0, 2), (1, 2))]
    edges = np.sort(np.vstack([low, *crossings, high]).T, axis=1)
    is_wide = np.diff(edges) > NARROWEST
    is_wide[:, 0] |= ~is_wide.any(axis=1)
    case, place = np.nonzero(is_wide)
    middle = (edges[case, place] + edges[case, place + 1]) / 2
    offered, first, second = (price_at(one[..., case], middle) for one in lines)
    lowest = np.where(offered <= np.maximum(first, second), 0, np.where(first >= second, 1, 2))  # markets × parts
    is_new = (np.diff(case, prepend=-1) != 0) | np.diff(lowest, prepend=-1).any(axis=0)
    case, place, lowest = case[is_new], place[is_new], lowest[:, is_new]
    chosen = np.take_along_axis(lines[..., case], lowest[None, None], axis=0)[0]
    return case, edges[case, place], chosen, np.asarray(lowest.any(axis=0))


def _on_common_pieces(offers: SupplyBatch, true: Supply) -> tuple[Ints, Floats, Floats]:
    """The owners of the pieces, the offers' and the references'. They differ only for an offer of another shape."""
    own = offers.pieces[0]
    if np.array_equal(offers.owner, true.owner) and np.array_equal(own[START], true.pieces[START]):
        return true.owner, offers.pieces, true.pieces
    sides = (offers.owner, own[START]), (true.owner, true.pieces[START])
    owner, start = np.unique(np.hstack([np.array(side) for side in sides]), axis=1)
    edges = np.array([start, np.where(np.diff(owner, append=-1) == 0, np.roll(start, -1), np.inf)])
    offered, reference = (
        [np.flatnonzero((its_owner == g) & (its_start <= mw))[-1] for g, mw in zip(owner, start, strict=True)]
        for its_owner, its_start in sides
    )
    pieces, true_pieces = offers.pieces.take(offered, axis=-1), true.pieces.take(reference, axis=-1)
    pieces[:, :DA_SLOPE] = true_pieces[:DA_SLOPE] = edges
    return owner.astype(np.int64), pieces, true_pieces
