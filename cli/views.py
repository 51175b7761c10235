"""How the engine's results look as tables and as JSON."""

from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

from .output import records, say, table
from .security_views import outage_limits_json, reserves_json, show_outage_limits, show_reserves

if TYPE_CHECKING:
    from ..analysis import Comparison, Equilibria, MixedProfile, Profile, Study
    from ..iso import Clearing, Grid, Market, Outcome


def _named(names: Sequence[str], values: Any) -> dict[str, float]:
    return dict(zip(names, values.tolist(), strict=True))


def outcome_json(market: "Market", producers: Sequence[str], outcome: "Outcome") -> dict[str, Any]:
    grid, generators = market.grid, market.offers[market.generators]
    demands, costs = market.supply.names[market.demands], outcome.generator_costs

    def one(clearing: "Clearing", cost: Any, absent: str) -> dict[str, Any]:
        dispatch = _named(market.supply.names, clearing.dispatch)
        return {
            **{
                key: _named(grid.buses, getattr(clearing, key))
                for key in ("lmp", "energy_price", "congestion_price", "shed", "spill")
            },
            "dispatch": {offer.name: dispatch[offer.name] for offer in generators if offer.market != absent},
            **{key: _named(clearing.grid.branches.names, getattr(clearing, key)) for key in ("flow", "shadow_price")},
            "congested": clearing.congested,
            "outage_limits": outage_limits_json(clearing),
            "cost": float(cost.sum()),
        }

    lowered, cuts = market.lowered, market.cuts
    overseen = {"mitigated": [name for name, cut in lowered.items() if cut["rule"] == "mitigation"], "lowered": lowered}
    overseen["capped"] = list(compress(market.supply.names, cuts.capped)) if cuts else []
    redispatch = None
    if outcome.redispatched is not None:
        names, final = [offer.name for offer in generators], one(outcome.redispatched, costs.real_time, "da")
        redispatch = {
            key: final[key] for key in ("flow", "shadow_price", "congested", "outage_limits", "shed", "spill")
        }
        redispatch |= {"dispatch": _named(names, outcome.redispatch), "cost": float(outcome.redispatch_cost)}
        redispatch |= {"payments": _named(names, outcome.redispatch_payments)}
    return {
        "commitments": _named(producers, outcome.commitments),
        "outputs": _named(producers, outcome.outputs),
        "day_ahead": one(outcome.day_ahead, costs.day_ahead, "rt")
        | overseen
        | reserves_json(market, outcome.day_ahead),
        "real_time": one(outcome.real_time, costs.real_time, "da"),
        "redispatch": redispatch,
        "payments": _named(producers, outcome.producer_payments.total),
        "generator_payments": _named([offer.name for offer in generators], outcome.generator_payments.total),
        "served": _named(demands, outcome.served),
        "demand_worth": _named(demands, outcome.demand_worth),
        "demand_payments": _named(demands, outcome.demand_payments),
        "contracts": _contracts(outcome),
        "accounts": outcome.accounts,
        "system_cost": outcome.system_cost,
    }


def _contracts(outcome: "Outcome") -> dict[str, dict[str, Any]]:
    if not (contracts := outcome.contracts):
        return {}
    ledger, keys = outcome.ledger, ("seller", "buyer", "mw", "strike", "da_price", "payment")
    figures = ledger.contract_volumes, contracts.strike, outcome.day_ahead.lmp[contracts.bus], ledger.contract_payments
    rows = zip(*contracts[:3], *(column.tolist() for column in figures), strict=True)
    return {name: dict(zip(keys, row, strict=True)) for name, *row in rows}


def _show_remedies(data: dict[str, Any]) -> None:
    rows = ([name, *cut.values()] for name, cut in data["day_ahead"]["lowered"].items())
    table("Offers that the ISO lowered", ["generator", "by", "from ($/MWh)", "to ($/MWh)"], rows)
    rows = ([name, *(row | {"buyer": row["buyer"] or "consumers"}).values()] for name, row in data["contracts"].items())
    table("Contracts", ["contract", "seller", "buyer", "MW", "strike", "DA price", "paid to the seller ($)"], rows)


def _strains(clearing: dict[str, Any]) -> str:
    shed, spill = (sum(clearing[key].values()) for key in ("shed", "spill"))
    resort = f"{shed:,.3f} MW shed, {spill:,.3f} MW spilled" if shed + spill > 1e-6 else "nothing shed or spilled"
    return f"congested: {', '.join(clearing['congested']) or 'none'}; {resort}"


def _show_flows(title: str, grid: "Grid", markets: dict[str, Any], *, has_links: bool) -> None:
    rows: list[list[Any]] = [
        [name, limit, *(m[key][name] for m in markets.values() for key in ("flow", "shadow_price"))]
        for name, limit in _named(grid.branches.names, grid.branches.limit).items()
    ]
    header = [title.lower(), "limit (MW)", *(f"{m} {part}" for m in markets for part in ("flow", "shadow price"))]
    rows.sort(key=lambda row: -round(max(map(abs, row[2::2])) / row[1], 6) if row[1] else -1)
    table(f"{title}s{' and links' * has_links}, the fullest first", header, rows)


def show_outcome(market: "Market", data: dict[str, Any], *, firms: bool = False) -> None:
    from ..analysis.text.answers import money

    both = data["day_ahead"], data["real_time"]
    parts = ("lmp", "energy_price", "congestion_price")
    header = ["bus", *(f"{m} {part}" for m in ("DA", "RT") for part in ("LMP", "energy", "congestion"))]
    table(
        "Prices ($/MWh)", header, ([bus, *(m[part][bus] for m in both for part in parts)] for bus in market.grid.buses)
    )
    rows = ([name, *(m["dispatch"].get(name) for m in both), paid] for name, paid in data["generator_payments"].items())
    table("Generators", ["generator", "DA (MW)", "RT change (MW)", "payment ($)"], rows)
    show_reserves(data["day_ahead"])
    stages = [("DA", market.day_ahead_problem.rules.grid, both[0]), ("RT", market.rules.grid, both[1])]
    if moved := data["redispatch"]:
        rows = ([name, mw, moved["payments"][name]] for name, mw in moved["dispatch"].items() if abs(mw) > 1e-6)
        table("Redispatch", ["generator", "moved (MW)", "paid ($)"], rows)
        stages.append(("final", market.grid, moved))
    for grid in dict.fromkeys(grid for _, grid, _ in stages):
        on_it = {name: clearing for name, own, clearing in stages if own is grid}
        _show_flows("Line" if grid is market.grid else "Border", grid, on_it, has_links=bool(market.grid.links))
    show_outage_limits({name: clearing for name, _, clearing in stages})
    rows = ([name, data["commitments"][name], data["outputs"][name], paid] for name, paid in data["payments"].items())
    table("Producers", ["producer", "commitment (MW)", "output (MW)", "payment ($)"], rows)
    if data["served"]:
        rows = (
            [name, d, data["demand_worth"][name], -data["demand_payments"][name]] for name, d in data["served"].items()
        )
        table("Demands", ["demand", "buys (MW)", "worth ($)", "pays ($)"], rows)
    _show_remedies(data)
    if firms:
        table("Profits: payments less true costs", ["owner", "profit ($)"], data["profits"].items())
    table(
        "Accounts",
        ["account", "receives ($)"],
        ([name.replace("_", " "), float(v)] for name, v in data["accounts"].items()),
    )
    say("")
    for title, clearing in zip(("Day-ahead", "Real time"), both, strict=True):
        say(f"{title}: generators cost {money(clearing['cost'])}; {_strains(clearing)}.")
    if moved:
        say(f"Redispatch: the operator pays {money(moved['cost'])}; {_strains(moved)}.")
        say("The generators' real-time cost and payments include their redispatch.")
    if all(offer.market == "da" for offer in market.offers):
        say("No generator can move in real time, so the real-time prices are those of the last resort.")
    say(f"System cost: {money(data['system_cost'])}", f"Consumers pay: {money(data['consumer_cost'])}")


def _show_firms(title: str, profile: "Profile", errors: bool) -> None:
    from ..analysis.text import answers

    rows: Any = (
        [player, lever, unit, profile.actions[lever], profile.best_response[lever], *profile.range_searched[lever]]
        for player, levers in profile.levers.items()
        for lever, unit in levers.items()
    )
    table(title, ["player", "lever", "unit", "action", "best response", "searched from", "to"], rows, 3)
    columns: dict[str, Any] = {
        "payoff ($)": profile.payoff,
        "regret ($)": profile.regret,
        "tolerance ($)": profile.tolerance,
    }
    if any(bound is not None for bound in profile.regret_bound.values()):
        columns |= {"regret at most ($)": profile.regret_bound}
    if errors and profile.basis != "proof":
        columns |= {"regret ± ($)": profile.regret_error, "search may miss ($)": profile.search_error}
    table("Players", ["player", *columns], ([name, *(c[name] for c in columns.values())] for name in profile.levers), 3)
    if seen := profile.monitor:
        table("Against the competitive outcome", *answers.monitor_table(seen))
        say(answers.monitor_sentence(seen))


def show_profile(title: str, profile: "Profile", *, errors: bool = False) -> None:
    if profile.has_firms:
        _show_firms(title, profile, errors)
        return
    columns = {"commitment (MW)": profile.commitments, "payoff ($)": profile.payoff}
    columns |= {
        "best response (MW)": profile.best_response,
        "regret ($)": profile.regret,
        "tolerance ($)": profile.tolerance,
    }
    columns |= {"DA − RT ($/MWh)": profile.da_minus_rt_price}
    table(
        title, ["producer", *columns], ([name, *(c[name] for c in columns.values())] for name in profile.commitments), 3
    )
    if profile.split > 1:
        say(f"Commitment and payoff are totals over {profile.split:,} parts; the rest is for one part.")
    if errors:
        header = ["producer", "from (MW)", "to (MW)", "payoff ± ($)", "regret ± ($)", "search may miss ($)"]
        spread = (profile.payoff_error, profile.regret_error, profile.search_error)
        rows = ([name, *ends, *(error[name] for error in spread)] for name, ends in profile.range_searched.items())
        table("Range searched, and standard errors", header, rows, 3)


def show_mixed(mixed: "MixedProfile") -> None:
    rows: Any = mixed.to_frame().itertuples(index=False)
    title = "Mixed equilibrium" if mixed.certified else "Closest mixed profile (not certified)"
    table(title, ["player", "probability", "lever", "action"], rows, 3)
    columns = {"payoff ($)": mixed.payoff, "regret ($)": mixed.regret, "regret ± ($)": mixed.regret_error}
    columns |= {"tolerance ($)": mixed.tolerance}
    table(
        "Its payoffs", ["player", *columns], ([name, *(c[name] for c in columns.values())] for name in mixed.levers), 3
    )


def show_equilibria(result: "Equilibria", *, errors: bool = False) -> None:
    from ..analysis.text import answers
    from ..analysis.text.market_power import power_answer, power_table

    exact = result.method == "exact"
    if result.unilateral:
        table("Market power: what each player gains alone", *power_table(result.unilateral))
        say(*power_answer(result.unilateral))
    for profile, *alike in answers.by_outcome(result)[: answers.MOST_OUTCOMES if exact else None]:
        title = f"{'Exact equilibrium' if exact else 'Pattern candidate'} {result.index(profile) + 1}"
        show_profile(title + f", and {len(alike):,} more with its outcome" * bool(alike), profile, errors=errors)
        if not exact and errors:
            say(answers.cost_sentence(profile, result), *answers.cautions(profile))
    if result.closest is not None:
        show_profile("Closest profile (not an equilibrium)", result.closest, errors=errors)
    if result.mixed is not None:
        show_mixed(result.mixed)
    say("", *(answers.exact_answer(result) if exact else answers.pattern_answer(result)))
    if errors:
        say(*([] if exact else result.notes), answers.searched_text(result))


def show_study(study: "Study") -> None:
    from ..analysis.text import answers
    from ..analysis.text.phrases import count

    for regime in study.regimes:
        if study.scenario.joins_hours:
            say("", f"Every day is its own game. The oracle's answer for day {regime.last_day}:")
        elif study.scenario.days:
            say("", f"Every hour is its own game. The oracle's answer for day {regime.last_day}, hour {regime.hour}:")
        elif len(study.regimes) > 1:
            say("", f"Days {regime.first_day} to {regime.last_day}:")
        if regime.pattern is not None:
            show_equilibria(regime.pattern)
        show_equilibria(regime.exact)
    last = study.regimes[-1]
    columns: dict[str, dict[str, float]] = {}
    outcomes = [first for first, *_ in answers.by_outcome(last.exact)]
    for title, found in (("exact oracle", outcomes), ("pattern oracle", list(last.pattern or ()))):
        columns |= {title + (f" {n}" if len(found) > 1 else ""): p.actions for n, p in enumerate(found[:3], 1)}
    columns |= {p.strategy: {row["producer"]: row["commitment"] for row in p.summary["producers"]} for p in study.plays}
    names = [row["producer"] for row in study.plays[0].summary["producers"]]
    rows = ([name, *(column.get(name) for column in columns.values())] for name in names)
    days, units = count(study.plays[0].run.days, "day"), answers.units_of(study.scenario)
    title, who = (f"Actions after {days}", "lever") if units else (f"Commitments after {days} (MW)", "producer")
    table(title, [who, *columns], rows, 3)
    say(
        "",
        *(answers.learner_answer(p.strategy, p.summary, units) for p in study.plays),
        *answers.why_games_differ(last.exact, last.pattern),
    )


def show_comparison(result: "Comparison") -> None:
    from ..analysis.text import answers
    from ..analysis.text.comparisons import cost_rows
    from ..analysis.text.learners import verdict_words
    from ..analysis.text.phrases import count

    say(*answers.exact_answer(result.regimes[-1].exact))
    summary = records(result.summary)
    figures = {
        "distance": "distance" if answers.units_of(result.scenario) else "distance (MW)",
        "regret": "regret ($)",
        "external_regret": "external regret ($)",
        "payoff": "payoff ($)",
        "cost_above_optimum": "above optimum ($)",
    }
    rows = []
    for row in summary:
        at_equilibrium = 2 * row["seeds_at_equilibrium"] > row["seeds"]
        verdict = f"{verdict_words(row['verdict'], at_equilibrium)} ({row['seeds_agreeing']}/{row['seeds']})"
        unlisted = "an equilibrium" if at_equilibrium else "none"
        reaches = f"equilibrium {row['equilibrium']:.0f}" if row["equilibrium"] else unlisted
        days = row["days_to_converge"] and round(row["days_to_converge"])
        rows.append([row["strategy"], row["start"], verdict, reaches, days, *map(row.get, figures)])
    header = ["strategy", "start", "verdict", "reaches", "days to settle", *figures.values()]
    table(f"After {count(result.days, 'day')}: means over the later half, as medians over the seeds", header, rows)
    if (ranges := result.regimes[-1].exact.coarse_correlated) and "system_cost" in result.summary:
        header, rows = cost_rows(summary, ranges)
        table("What the play cost, exploration included", header, rows)
    if "estimated" in result.outcomes and result.outcomes["estimated"].any():
        say("Where play takes many different profiles, its means are estimated from a sample of the days.")
