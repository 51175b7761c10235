"""What N−1 limits and reserves cost in CPU time, and a race with PyPSA: the tables of docs/performance.md."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import argparse
import json
import resource
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from grids import GRIDS, write_grid
from processes import measure

from gridnash.scenarios import import_rts_gmlc, load_scenario

SHARES = (1.25, 1.0)
STEP = 1e-3  # MW


def secure(share):
    return {"grid.contingencies": "all", "grid.emergency_share": share}


def timed(work, *arguments):
    began = time.process_time()
    result = work(*arguments)
    return time.process_time() - began, result


def random_hours(scenario, count):
    rng = np.random.default_rng(0)
    return list(zip(rng.integers(1, scenario.days + 1, count), rng.integers(24, size=count), strict=True))


def real_time(source, options):
    """All LMPs of a batch, in each of some hours. The three markets take turns, and the least time counts."""
    plain = load_scenario(source)
    scenarios, times = [plain, *(plain.with_overrides(secure(share)) for share in SHARES)], []
    for when in random_hours(plain, options.hours):
        period, markets = plain.period(*when), [scenario.build_market(*when) for scenario in scenarios]
        outputs, schedules = period.sample(options.samples), [m.clear_day_ahead(period.mean).dispatch for m in markets]
        turns = [
            [timed(m.clear_real_time, schedule, outputs)[0] for m, schedule in zip(markets, schedules, strict=True)]
            for _ in range(options.repeats)
        ]
        times.append(np.min(turns, axis=0) / options.samples * 1e6)
    base, *others = np.transpose(times)
    print(
        "| RT clearing on RTS-GMLC | a sample | over all hours | in the median hour | in the worst |\n"
        + "|---" * 5
        + "|"
    )
    print(f"| no outages | {base.mean():.1f} µs | | | |")
    for share, own in zip(SHARES, others, strict=True):
        ratios = (f"{ratio:.1f}×" for ratio in (own.sum() / base.sum(), np.median(own / base), max(own / base)))
        print(f"| all outages, at a share of {share:g} | {own.mean():.1f} µs | {' | '.join(ratios)} |")


def reserves(source, options):
    with_reserves = load_scenario(source)
    periods = {"`reserves`": [load_scenario("reserves").period()] * options.hours}
    periods["RTS-GMLC"] = [with_reserves.period(*when) for when in random_hours(with_reserves, options.hours)]
    for name, own in periods.items():
        times = [timed(period.build_market().clear_day_ahead, period.mean)[0] for period in own]
        print(f"A day-ahead market with reserves, on {name}: {np.median(times) * 1e3:.1f} ms")


def large_grid(cases, scratch):
    path = write_grid("grid2000", cases, scratch)
    print("\n| `clear` on `grid2000`, all outages | time | CPU time | memory | limits that bind |\n" + "|---" * 5 + "|")
    for share in SHARES:
        words = ["clear", path, "--json", *(f"--set={key}={value}" for key, value in secure(share).items())]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        (used,) = measure(words, [None], 1, scratch)
        cpu, (seconds, memory) = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, used.cells()
        binding = len(json.loads(used.output)["day_ahead"]["congested"])
        print(f"| at a share of {share:g} | {seconds} | {cpu:.1f} s | {memory} | {binding} |")


def beside_pypsa(cases, python, scratch):
    """Ours includes working out the outage factors, on a grid that was just loaded."""
    source = cases / GRIDS["grid118"][0]

    def cleared():
        period = load_scenario(source, secure(1.0)).period()
        return period, *timed(lambda: period.build_market().clear_day_ahead())

    cleared()  # loads the compiled code
    period, seconds, ours = cleared()
    grid = period.grid
    lines = (
        grid.lines,
        grid.from_bus.tolist(),
        grid.to_bus.tolist(),
        (1 / grid.susceptance).tolist(),
        grid.limit.tolist(),
    )
    given = {"load": period.load.tolist(), "lines": lines, "outages": [grid.lines[line] for line in grid.outages]}
    given |= {
        "offers": [offer._asdict() for offer in period.offers],
        "cap": period.price_cap,
        "floor": period.price_floor,
    }
    (scratch / "given.json").write_text(json.dumps(given))
    script = Path(__file__).with_name("security_pypsa.py")
    subprocess.run([python, script, scratch / "given.json", scratch / "found.json"], check=True)
    theirs = json.loads((scratch / "found.json").read_text())
    cost = cost_of(period)
    apart, above = abs(cost / theirs["cost"] - 1), ours.lmp - theirs["lmp"]
    assert apart < 1e-7, (cost, theirs["cost"])
    kinked = np.flatnonzero(np.abs(above) > 0.01)  # several prices fit there; ours must be that of one more MW
    for bus in kinked:
        more = cost_of(replace(period, load=period.load + STEP * (np.arange(len(above)) == bus)))
        assert abs((more - cost) / STEP - ours.lmp[bus]) < 0.01, grid.buses[bus]
    print(
        f"\n{source.stem}, {len(grid.outages)} outages: ours {seconds:.3f} s, PyPSA {theirs['version']} "
        f"{theirs['seconds']:.1f} s, {theirs['seconds'] / seconds:.0f}× faster. Costs differ by {apart:.0e}. "
        f"LMPs differ at {len(kinked)} of {len(above)} buses, where the cost has a kink."
    )


def cost_of(period):
    cleared = period.build_market().clear_day_ahead()
    return cleared.offered_cost.sum() + period.price_cap * cleared.shed.sum() - period.price_floor * cleared.spill.sum()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rts-gmlc", type=Path, help="A copy of RTS-GMLC.")
    parser.add_argument("--cases", type=Path, help="A folder of PGLib-OPF cases.")
    parser.add_argument("--pypsa", help="The Python of an environment that has PyPSA. It needs --cases.")
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--samples", type=int, default=16_384)
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        if options.rts_gmlc:
            for folder, work in (("plain", real_time), ("reserves", reserves)):
                import_rts_gmlc(options.rts_gmlc, scratch / folder, reserves=work is reserves)
                work(scratch / folder, options)
        if options.cases:
            large_grid(options.cases, scratch)
        if options.cases and options.pypsa:
            beside_pypsa(options.cases, options.pypsa, scratch)


if __name__ == "__main__":
    main()
