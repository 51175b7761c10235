"""How soon do learners find the new equilibrium after a line is derated?"""

from gridnash.analysis import compare
from gridnash.scenarios import load_scenario

scenario = load_scenario("paper", {"events": [{"day": 3001, "line": "L19", "limit": 28}]})
result = compare(scenario, ["gradient-play", "adaptive"], days=9000, seeds=2)
for regime in result.regimes:
    print(f"From day {regime.first_day}:", {name: round(mw, 2) for name, mw in regime.exact[0].commitments.items()})
print(result.summary[["strategy", "verdict", "days_to_converge", "distance", "regret"]].round(2))
