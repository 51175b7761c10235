"""What is a better forecast worth, to the producer and to the system?"""

from gridnash.analysis import find_equilibria
from gridnash.scenarios import load_scenario

print("W4's std (MW)   W4's payoff ($)   system cost ($)")
for std in (12, 10.5, 7, 3.5):
    equilibrium = find_equilibria(load_scenario("paper", {"producers.W4.std": std}), optimum=False)[0]
    print(f"{std:13.1f}   {equilibrium.payoff['W4']:15.2f}   {equilibrium.expected_cost:15.2f}")
