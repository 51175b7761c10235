"""A market with a constraint that the kernel does not support clears through the model, wherever it is used."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx
from random_markets import random_market

from gridnash.analysis.optimum.stochastic_program import StochasticProgram
from gridnash.iso import Grid, Market, Offer
from gridnash.iso.bidding import Bidding
from gridnash.iso.day import Joining, Unit
from gridnash.iso.day.clearing import clear_day
from gridnash.iso.levers.markup import Markup
from gridnash.iso.market_batch import MarketBatch
from gridnash.iso.model import Constraint
from gridnash.iso.reference import clear_reference


@dataclass(frozen=True)
class Interface(Constraint):
    """A limit on the sum of some lines' flows."""

    lines: tuple[int, ...]
    limit: float

    def state(self, model):
        return [np.ones(len(self.lines)) @ model.flow_on(np.array(self.lines)) <= self.limit]


@dataclass(frozen=True)
class Headroom(Constraint):
    """A day ahead, a generator stays below `most`, or pays `price` for each MW above."""

    generator: str
    most: float
    price: float

    def applies(self, grid, *, real_time):
        return not real_time

    def state(self, model):
        return [model.output_of([self.generator]) <= self.most + model.priced_variable(1, 0, np.inf, self.price)]


GRID = Grid(["west", "east"], ["north", "south"], [0, 0], [1, 1], [0.1, 0.3])
OFFERS = [Offer("hydro", 0, beta=10, min=0, max=200), Offer("gas", 1, beta=40, min=0, max=200)]
PLAIN = Market(GRID, OFFERS, [0, 150], [1])
LIMITED = PLAIN.subject_to(Interface((0, 1), 80))


@pytest.mark.parametrize("clear", [Market.clear, clear_reference])
def test_an_interface_splits_the_prices(clear):
    assert PLAIN.clear([20], [30]).day_ahead.lmp == approx([10, 10])
    outcome = clear(LIMITED, [20], [30])
    assert (*outcome.day_ahead.lmp, *outcome.day_ahead.dispatch) == approx([10, 40, 80, 50], abs=1e-6)
    assert (*outcome.real_time.dispatch, *outcome.real_time.flow) == approx([0, -10, 60, 20], abs=1e-6)
    assert outcome.accounts["congestion_rent"] == approx(30 * 80)
    assert sum(outcome.accounts.values()) == approx(0, abs=1e-5)


def test_a_batch_clears_through_the_model_too(caplog):
    real_time = LIMITED.clear([20], [[30], [70], [100]]).real_time  # at 70 the interface is just full
    assert real_time.lmp[:, 1] == approx([40, 40, 10])
    assert real_time.dispatch == approx(np.array([[0, -10], [0, -50], [-30, -50]]), abs=1e-6)
    assert not caplog.text


def test_a_batch_of_profiles_clears_through_the_model_too():
    bidding, markups = Bidding([Markup("gas", 0, 50)], ["hydro", "gas"]), np.array([[0.0], [5.0]])
    sales = MarketBatch(LIMITED, bidding, markups, np.full((2, 1), 20.0), [], [1]).sales(np.array([[30.0]])).generators
    assert np.ravel([sales.da_price, sales.rt_price, sales.da_quantity]) == approx([40, 45, 40, 45, 50, 50])


def test_a_constraint_may_have_its_own_variables_and_bind_one_stage():
    market = PLAIN.subject_to(Headroom("hydro", 100, 7))
    assert (market.day_ahead_problem.rules.supported, market.rules.supported) == (False, True)
    outcome = market.clear([20], [20])
    assert (outcome.day_ahead.lmp[0], outcome.real_time.lmp[0]) == approx((17, 10))


def test_the_optimum_and_a_joined_day_keep_to_it():
    _, cost, complete = StochasticProgram(LIMITED).solve(np.array([[20.0], [100.0]]), np.array([0.5, 0.5]))
    assert (cost, complete) == (approx((80 * 10 + 50 * 40 + 50 * 10) / 2), True)
    joining = Joining((Unit(30), Unit(committable=True)))
    hours, _ = clear_day(joining, [LIMITED] * 2, np.array([[20.0], [90.0]]), joining.before_day_one(), 1)
    assert [hour.day_ahead.dispatch[0] for hour in hours] == approx([80, 60])


@pytest.mark.parametrize("style", ["limits", "flat", "ties"])
@pytest.mark.parametrize("seed", range(6))
def test_where_it_never_binds_the_model_prices_and_shares_ties_as_the_kernel_does(seed, style):
    market, commitments, _ = random_market(seed, style)
    slack = market.subject_to(Headroom("G0", 1e4, 1))
    ours, theirs = market.clear_day_ahead(commitments), slack.clear_day_ahead(commitments)
    for name in ("lmp", "dispatch", "shed", "spill", "flow"):
        assert getattr(theirs, name) == approx(getattr(ours, name), abs=1e-3), name
