"""How near does Stable-Baselines3's PPO bring one firm to its best response? Needs `pip install stable-baselines3`."""

from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

from gridnash.agents import PlayerEnv
from gridnash.analysis import exploitability, find_equilibria
from gridnash.scenarios import load_scenario

scenario = load_scenario("three-bus")
equilibrium = find_equilibria(scenario, optimum=False)[0]
rival = f"fixed:commitment={equilibrium.actions['G2.markup']}"


def market():
    return PlayerEnv(scenario, "G1", days=50, rivals=rival)


# Prices and profits run into the thousands, so they are normalised. One day does not bear on the next.
training = VecNormalize(make_vec_env(market, n_envs=4, seed=0), gamma=0.0)
agent = PPO("MlpPolicy", training, gamma=0.0, n_steps=128, policy_kwargs={"log_std_init": -1.0}, seed=0, device="cpu")
agent.learn(30_000)

env, is_over = market(), False
seen, _ = env.reset(seed=1)
while not is_over:
    action, _ = agent.predict(training.normalize_obs(seen), deterministic=True)
    seen, _, _, is_over, _ = env.step(action)

score, learnt = exploitability(scenario, env.history, days=(26, 50)), env.history["G1.markup"].iloc[25:].mean()
print(f"PPO marks up by {learnt:.2f} $/MWh; the equilibrium is {equilibrium.actions['G1.markup']:.2f}")
print(f"It earns {score.payoff['G1']:,.2f} $ a day; the equilibrium pays {equilibrium.payoff['G1']:,.2f}")
print(f"Its best response would gain {score.regret['G1']:.2f} $ a day")
