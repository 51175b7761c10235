"""Who gains when the congested line is upgraded?"""

from gridnash.analysis import sweep
from gridnash.scenarios import load_scenario

table = sweep(load_scenario("paper"), {"lines.L19.limit": [28, 32, 36, 40]}, ["oracle"], days=1)
print("Equilibrium payoffs and system cost ($), by the limit of L19 (MW)")
print(table.pivot(index=["lines.L19.limit", "expected_cost"], columns="producer", values="payoff").round(2))
