"""With contracts, a cap and mitigation: the books balance, the game pays what a run settles, and players foresee it."""

import numpy as np
import pytest
from joined_days import assert_keeps_the_rules, random_content, series_file
from pytest import approx
from remedy_games import CONTRACTS, REMEDIES, RULES, random_profiles, remedy_content

from gridnash.agents import MarketModel, Strategy
from gridnash.agents.game.best_response import reply_to
from gridnash.agents.game.day.day import day_of
from gridnash.agents.game.day.markets import DayMarkets
from gridnash.agents.game.day.payoffs import DayGame
from gridnash.agents.game.effort import Effort
from gridnash.agents.game.payoffs import Game
from gridnash.agents.game.response import Scope
from gridnash.scenarios import load_scenario

HUGE = dict.fromkeys(("conduct", "conduct_share", "impact", "impact_share"), 1e9) | {"test": "conduct-impact"}


class Fixed(Strategy):
    def __init__(self, value):
        self.value = value

    def commit(self, observation):
        return self.value


def play(scenario, actions, days=1):
    model = MarketModel(scenario, {"*": "truthful"} | {name: Fixed(value) for name, value in actions.items()}, rng=1)
    for _ in range(days):
        model.step()
    return model


def game_with(seed, rules, **options):
    content = remedy_content(seed, **options)
    content["market"] |= rules
    scenario = load_scenario(content)
    return scenario, Game(scenario.period(), 8)


def seeds(quick, total):
    return [seed if seed < quick else pytest.param(seed, marks=pytest.mark.slow) for seed in range(total)]


@pytest.mark.parametrize("seed", seeds(5, 25))
def test_expected_payoffs_are_mean_settlements_and_the_books_balance(seed):
    scenario, game = game_with(seed, REMEDIES[seed % 5] | RULES[seed // 2 % 4])
    profiles, settled = random_profiles(game, seed, 10), []
    for profile in profiles:
        market, commitments = game.market_at(profile)
        outcome = market.clear(commitments, game.outputs)
        paid = {name: np.mean(each) for name, each in outcome.ledger.by_player(game.roster.owners).items()}
        settled.append([paid[player.name] for player in game.players])
        assert sum(outcome.accounts.values()) == approx(0, abs=1e-5)
        assert {firm.name: game.payoff(firm, profile) for firm in game.roster.owners} == approx(paid, abs=1e-3)
        assert game.consumer_cost(profile) == approx(outcome.consumer_cost.mean())
        assert game.system_costs(profile) == approx(outcome.system_cost, abs=1e-3)
    assert game.payoffs(profiles) == approx(np.array(settled), abs=1e-3)
    for player, paid in zip(game.players, np.transpose(settled), strict=True):
        earned = game.earnings(player, player.without(profiles), profiles[:, player.levers])
        assert earned.blocks @ game.sample.block_shares == approx(paid, abs=1e-3)

    model = play(scenario, game.roster.named(profile))
    expected = market.clear(commitments, model.outcome.outputs)
    profits = expected.ledger.by_player(game.roster.owners)
    assert model.history.players.set_index("player").profit.to_dict() == approx(profits)
    assert model.producers["wind"].settlement.payment == approx(profits["wind"])
    system = model.history.system
    assert system.filter(like="_payment").sum(axis=1).item() == approx(0, abs=1e-5)
    assert (system.consumer_cost.item(), system.system_cost.item()) == approx(
        (expected.consumer_cost, expected.system_cost)
    )


def test_each_kind_of_contract_pays_as_the_rule_reads():
    scenario, game = game_with(0, {})
    history = play(scenario, {"A.multiplier": 2}).history
    price, units = history.buses.da_price, history.generators.set_index("generator")
    made, truthful = units.da_dispatch + units.rt_dispatch, game.market.clear_day_ahead([30])
    expected = {
        "baseload": (28 - price[1]) * 30,
        "swap": (33 - price[2]) * -15,
        "ppa": (22 - price[0]) * history.producers.output[0],
        "toll": (25 - price[0]) * made["G0"],
        "cfd": (40 - price[0]) * made["G3"],
    } | {f"A.hedged: G{g}": (truthful.lmp[g] - price[g]) * 0.5 * truthful.dispatch[g] for g in (0, 1)}
    assert history.contracts.set_index("contract").payment.to_dict() == approx(expected)
    assert history.players.set_index("player").profit["trader"] == approx(expected["toll"])
    bare = play(scenario.with_overrides({"contracts": [], "firms.A.hedged": 0}), {"A.multiplier": 2}).history
    with_consumers = sum(expected.values()) - expected["swap"] - expected["ppa"] - expected["toll"]
    assert history.system.consumer_cost[0] - bare.system.consumer_cost[0] == approx(with_consumers)
    assert history.generators.equals(bare.generators)


@pytest.mark.parametrize("seed", range(4))
def test_a_contract_at_the_price_and_huge_thresholds_change_nothing(seed):
    scenario, game = game_with(seed, RULES[seed], contracts=())
    actions = game.roster.named(random_profiles(game, seed, 1)[0])
    plain = play(scenario, actions).history
    contract = CONTRACTS[0] | {"strike": plain.buses.da_price[1]}
    changes = {"contracts": [contract], "market.mitigation": HUGE, "market.offer_cap": 1e6}
    history = play(scenario.with_overrides(changes), actions).history
    for table in ("players", "generators", "system"):
        numbers = getattr(plain, table).select_dtypes("number")
        assert getattr(history, table)[numbers.columns].to_numpy() == approx(numbers.to_numpy(), abs=1e-8)


def best_on_a_grid(game, player, profile, points):
    levers = list(player.levers)
    axes = [np.linspace(game.roster.low[k], game.roster.high[k], points) for k in levers]
    profiles = profile[None].repeat(points ** len(levers), axis=0)
    profiles[:, levers] = np.reshape(np.meshgrid(*axes), (len(levers), -1)).T
    return game.payoffs(profiles)[:, game.players.index(player)].max()


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_no_action_on_a_grid_beats_a_best_response_under_a_remedy(seed):
    _, game = game_with(seed, REMEDIES[(1, 3, 0, 2, 4)[seed % 5]], certain=True)
    profile = random_profiles(game, seed, 1)[0]
    for player in game.players:
        reply = reply_to(game, player, profile, Scope(Effort.suited_to(game.period)))
        best = best_on_a_grid(game, player, profile, 501 if len(player.levers) == 1 else 31)
        assert reply.payoff > best - game.tolerance(best)


@pytest.mark.parametrize("room", [0.05, 1.0])
def test_a_narrow_window_under_a_threshold_is_found_in_a_wide_range(room):
    rule = {"test": "conduct-impact", "conduct": 10 + room, "impact": 0}
    game = Game(load_scenario("pocket", {"market.mitigation": rule, "buses.hub.load": 199.9}).period())
    assert reply_to(game, game.players[0], game.truthful).payoff == approx(99.9 * (10 + room), rel=1e-5)


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_the_bilevel_program_proves_a_reply_with_fixed_contracts(seed):
    contracts = [*CONTRACTS[1:3], CONTRACTS[0] | {"seller": "B", "bus": seed % 3, "mw": 10 + 5 * seed}]
    scenario, _ = game_with(seed, {}, contracts=contracts, certain=True)
    game = Game(scenario.with_overrides({"producers.wind.strategic": False, "firms.B.hedged": 0.3}).period())
    player, profile = game.players[1], random_profiles(game, seed, 1)[0]
    reply = reply_to(game, player, profile, Scope(Effort.suited_to(game.period), proves=True))
    assert best_on_a_grid(game, player, profile, 31) <= reply.bound <= reply.payoff + game.tolerance(reply.payoff)


@pytest.mark.parametrize("split", [1, 3])
@pytest.mark.parametrize("bus", [0, 2])
def test_a_wind_farm_with_contracts_is_still_traced(bus, split):
    contracts = [CONTRACTS[2], {"name": "firm power", "seller": "wind", "bus": bus, "mw": 25, "strike": 30}]
    scenario, _ = game_with(2, {}, contracts=contracts)
    game = Game(scenario.period(), 8, split=split)
    wind, others = game.players[2], game.players[2].without(game.truthful)
    reply = reply_to(game, wind, game.truthful)
    actions = np.linspace(0, 60 / split, 301)[:, None]
    best = (game.earnings(wind, others[None].repeat(301, axis=0), actions).blocks @ game.sample.block_shares).max()
    assert len(reply.tried) < 100 and reply.payoff > best - game.tolerance(best)
    assert reply.payoff == approx(game.payoff(wind, wind.joining(others, reply.action), reply.action))


def joined(seed, folder, rules, days=2):
    content = random_content(seed, folder, days)
    content["market"] |= rules
    content["generators"][1] |= {"markup": [0, 200], "per": "day"}
    content["producers"][0] |= {"strategic": False}
    content["firms"] = [{"name": "firm", "hedged": 0.5}]
    content["contracts"] = [{"name": "shaped", "seller": "firm", "bus": "s", "strike": 40}]
    content["contracts"] += [{"name": "ppa", "plant": "wind", "buyer": "firm", "strike": 30}]
    content["series"] |= {"contracts": series_file(folder, "sold", shaped=np.arange(24.0 * days) - 10)}
    content["series"] |= {"actual": content["series"]["forecast"]}
    return load_scenario(content)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_on_joined_days_the_game_pays_what_a_run_settles(seed, tmp_path):
    scenario = joined(seed, tmp_path, REMEDIES[seed])
    model = play(scenario, {"G0.markup": 120}, days=2)
    history, game = model.history, DayGame(DayMarkets(day_of(scenario, 1)), 4)
    assert_keeps_the_rules(scenario, history)
    assert history.generators.allowed_price.notna().any()
    assert history.contracts.query("contract == 'shaped'").mw.tolist() == approx(np.arange(48) - 10)
    game.hourly_outputs = [np.full((4, 1), output) for output in history.producers.output[:24]]
    profile = game.roster.profile(actions={"G0.markup": 120})
    assert game.payoffs(profile) == approx([history.players.query("day == 1 and player == 'firm'").profit.sum()])
    assert game.consumer_cost(profile) == approx(history.system.consumer_cost[:24].sum())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_on_joined_days_hedges_pay_nothing_under_truthful_play_and_huge_thresholds_nothing_ever(seed, tmp_path):
    scenario = joined(seed, tmp_path, {})
    hedges = play(scenario, {}, days=2).history.contracts.query("contract.str.contains('hedged')")
    assert hedges.mw.sum() > 100 and hedges.payment.abs().max() < 1e-3
    plain, tested = (
        play(one, {"G0.markup": 50}) for one in (scenario, scenario.with_overrides({"market.mitigation": HUGE}))
    )
    assert tested.history.players.equals(plain.history.players)
