"""The environments for reinforcement learning."""

import numpy as np
import pytest
from hourly_games import hourly_scenario

from gridnash.agents import MarketModel
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

pytest.importorskip("pettingzoo")
from gridnash.agents import BatchedMarketEnv, MarketEnv, PlayerEnv

THREE_BUS = load_scenario("three-bus")
WIDE = 50.0  # a reach that leaves nothing out, so that no equilibrium is looked for


def test_episodes_start_anywhere_in_their_window_and_on_the_weather_of_that_day(tmp_path):
    scenario = hourly_scenario(tmp_path, 6)
    env, starts = MarketEnv(scenario, 2, WIDE, window=(2, 5), observe=["load"]), set()
    for seed in range(20):
        env.reset(seed)
        starts.add(env.start_day)
    assert starts == {2, 3, 4}
    seen, _ = env.reset(1, {"start_day": 5})
    assert seen["A"][[1, -1]] == pytest.approx([scenario.period(5).mean[0], scenario.period(5).load.sum()])
    rewards = []
    while env.agents:
        rewards.append(env.step({"A": [0], "B": [0]})[1]["A"])
    model = MarketModel(scenario, rng=1)
    for _ in range(6):
        model.step()
    assert rewards == model.history.producers.query("producer == 'A' and day >= 5")["payment"].tolist()
    assert env.history.index[[0, -1]].tolist() == [(5, 0), (6, 23)]
    for options in ({"start_day": 6}, {"window": (3, 3)}, {"window": (0, 4)}, {"window": "test"}):
        with pytest.raises(InputError, match="day"):
            env.reset(options=options)


def test_scripted_rivals_answer_and_show_in_the_state():
    env = MarketEnv(THREE_BUS, rivals={"G2": "best-response"}, observe="prices")
    assert env.possible_agents == ["G1"]
    env.reset(0)
    for _ in range(3):
        seen = env.step({"G1": [(5.29 + 15) / 22.5 - 1]})[0]["G1"]
    assert env.history["G2.markup"].iloc[-1] == pytest.approx(4.98, abs=0.01)  # Liang et al.
    assert seen[7:10] == pytest.approx(env.model.outcome.day_ahead.lmp)
    assert env.state_space.contains(env.state()) and env.observation_space("G1").contains(seen)
    assert env.state()[[3, 10]] == pytest.approx([5.29, 4.98], abs=0.01)


@pytest.mark.parametrize("action", [[0, 0], [], [np.nan], "a", None])
def test_a_bad_action_is_refused(action):
    env = MarketEnv(THREE_BUS)
    env.reset()
    with pytest.raises(InputError, match="action of G1"):
        env.step({"G1": action, "G2": [0]})


@pytest.mark.parametrize(
    ("options", "message"),
    [({"players": ["G3"]}, "no player"), ({"rivals": "truthful"}, "name those"), ({"observe": ["lode"]}, "'load'")],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        MarketEnv(THREE_BUS, **options)


def test_every_step_has_an_equal_share_of_the_actions_and_a_price_taker_is_no_agent():
    steps = {"steps": 4, "min_commitment": 0, "max_commitment": 90}
    env = MarketEnv(load_scenario("one-bus", {"producers.A": steps, "producers.B.strategic": False}))
    env.reset(0)
    assert env.agents == ["A"]
    sold = [env.step({"A": [a]})[-1]["A"]["commitment"] for a in (-1, -0.51, -0.49, -0.01, 0.01, 0.49, 0.51, 1)]
    assert sold == [0, 0, 30, 30, 60, 60, 90, 90]


def test_a_reach_that_leaves_out_the_equilibrium_gets_a_warning(caplog):
    MarketEnv(load_scenario("paper"))
    assert not caplog.text
    MarketEnv(load_scenario("inc-dec"))
    assert "reach=5 leaves out the equilibrium" in caplog.text
    wider = float(caplog.text.rpartition("reach=")[2])
    caplog.clear()
    MarketEnv(load_scenario("inc-dec"), reach=wider)
    assert not caplog.text


def test_a_joined_day_is_one_step_and_shows_the_stores_level():
    store = {"owner": "Cell", "markup": [0, 40], "per": "day"}
    scenario = load_scenario("battery-day", {"storage.battery": store})
    env = MarketEnv(scenario, days=1)
    assert [env.action_space(name).shape for name in ("wind", "Cell")] == [(24,), (1,)]
    seen, _ = env.reset(3)
    assert seen["Cell"][-1] == 60 and env.observation_space("wind").contains(seen["wind"])
    _, rewards, _, over, settled = env.step({"wind": np.arange(24) == 5, "Cell": [-1]})
    moved = np.array([hour["commitment"] for hour in settled["wind"]]) - seen["wind"][1 : 24 * 7 : 7]
    assert np.flatnonzero(np.abs(moved) > 1e-3).tolist() == [5] and over["wind"]
    env.reset(3)
    rewards = env.step({"wind": np.zeros(24), "Cell": [-1]})[1]
    model = MarketModel(scenario, rng=3)
    model.step()
    assert rewards == pytest.approx(model.history.players.groupby("player")["profit"].sum()[list(rewards)].to_dict())


def test_gymnasium_accepts_one_players_environment():
    from gymnasium.utils.env_checker import check_env

    with pytest.warns(UserWarning, match="infinity"):
        check_env(PlayerEnv(THREE_BUS, "G2", days=5, rivals="fixed:commitment=5"), skip_render_check=True)


RULES = {"market.real_time": "zonal", "market.imbalance": "dual", "market.deviation_fee": 2}
CONTRACT = {"contracts": [{"name": "c", "seller": "Utility", "plant": "coast", "strike": 30}]}


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        ("three-bus", {}),
        ("portfolio", CONTRACT),
        ("fleets", {"market.pricing": "pay-as-bid"}),
        ("duopoly", {}),
        ("inc-dec", RULES),
        ("one-bus", {"producers.B.strategic": False}),
        ("paper", {"events": [{"day": 2, "producer": "W4", "active": False}]}),
        *(pytest.param(name, {}, marks=pytest.mark.slow) for name in ("pocket", "limits", "pay-as-bid")),
        pytest.param("reserves", {"generators.*.markup": [0, 10]}, marks=pytest.mark.slow),
    ],
)
def test_a_batch_settles_each_copy_as_the_model_does(name, overrides):
    """On round actions, which make ties, and on any others. Each plain copy is given its weather from the batch."""
    scenario, rng, options = load_scenario(name, overrides), np.random.default_rng(0), {"observe": ["load", "prices"]}
    batch, plain = BatchedMarketEnv(scenario, 6, 3, WIDE, **options), MarketEnv(scenario, 3, WIDE, **options)
    assert batch.is_batched
    batch.reset(0)
    steps = []
    while batch.agents:
        actions = {x: rng.uniform(-1, 1, (6, *batch.action_space(x).shape)) for x in batch.agents}
        size = 0.05 if scenario.producers else 1
        actions = {x: size * np.vstack([own[:3].round(), own[3:]]) for x, own in actions.items()}
        steps.append((actions, *batch.step(actions)[:2], batch.state()))
    for i in range(6):
        plain.reset(0)
        for day, (actions, seen, rewards, state) in enumerate(steps, 1):
            outputs = state[i, 4 : 7 * len(scenario.producers) : 7] * scenario.period(day).active
            plain.model._weather.outputs = lambda *_, outputs=outputs: outputs.astype(float)
            now = plain.step({x: own[i] for x, own in actions.items()})
            assert now[1] == pytest.approx({x: own[i] for x, own in rewards.items()}, rel=1e-4, abs=1e-3)
            assert plain.state() == pytest.approx(state[i], rel=1e-4, abs=1e-3)
            assert all(now[0][x] == pytest.approx(seen[x][i], rel=1e-4, abs=1e-3) for x in seen)


@pytest.mark.parametrize(("rivals", "is_batched"), [("fixed:share=0.9", True), ("exp3", False)])
def test_each_copy_has_its_own_weather_and_a_seed_fixes_it(rivals, is_batched):
    env = BatchedMarketEnv(load_scenario("one-bus"), 4, 1, WIDE, players=["A"], rivals=rivals)
    assert env.is_batched == is_batched
    rewards = []
    for seed in (1, 1, None):
        env.reset(seed)
        with pytest.raises(InputError, match="each of 4 copies"):
            env.step({"A": np.zeros((1, 4))})
        _, paid, _, over, _ = env.step({"A": np.zeros((4, 1))})
        rewards.append(paid["A"].tolist())
        assert over["A"].all() and not env.agents
    assert rewards[0] == rewards[1] and len({*rewards[1], *rewards[2]}) == 8
