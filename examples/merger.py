"""What does a merger of the coal and gas plants cost consumers?"""

from gridnash.analysis import find_equilibria
from gridnash.scenarios import load_scenario

apart = load_scenario("cournot")
merged = apart.with_overrides({"generators.coal.owner": "Merged", "generators.gas.owner": "Merged"})
before, after = (find_equilibria(scenario, optimum=False)[0].monitor for scenario in (apart, merged))
for title, seen in (("Apart", before), ("Merged", after)):
    print(f"{title}: ${seen.price:.2f}/MWh, HHI {seen.hhi:,.0f}, {sum(seen.withheld.values()):.1f} MW withheld")
print(f"The merger costs consumers ${after.consumer_surplus_lost - before.consumer_surplus_lost:,.2f} an hour.")
