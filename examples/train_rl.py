"""Can a plain policy gradient learn the equilibrium from payments alone? Needs the extra "rl"."""

import numpy as np

from gridnash.agents import MarketEnv
from gridnash.analysis import find_equilibria
from gridnash.scenarios import load_scenario

scenario, noise, episodes = load_scenario("paper"), 0.1, 60
env, rng = MarketEnv(scenario, days=500), np.random.default_rng(0)
policy = np.zeros(len(env.possible_agents))
for episode in range(episodes):
    env.reset(seed=episode)
    tried, rewards = [], []
    while env.agents:
        tried.append(rng.normal(0, noise, len(policy)))
        actions = {name: [action] for name, action in zip(env.agents, policy + tried[-1], strict=True)}
        rewards.append(list(env.step(actions)[1].values()))
    advantage = (rewards - np.mean(rewards, axis=0)) / np.std(rewards, axis=0)
    policy += 0.3 / (1 + episode / 8) * np.mean(advantage * tried, axis=0) / noise

env.reset()
settled = env.step({name: [action] for name, action in zip(env.agents, policy, strict=True)})[4]
for name, commitment in find_equilibria(scenario, optimum=False)[0].commitments.items():
    print(f"{name}: learnt {settled[name]['commitment']:.1f} MW; the equilibrium is {commitment:.1f} MW")
