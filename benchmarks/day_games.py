"""The oracle on joined days: CPU time and memory of a whole `gridnash equilibrium` process, and what it found.

    python benchmarks/day_games.py --rts-gmlc path/to/RTS-GMLC

Both days of RTS-GMLC are 26 July 2020, with five made-up firms that own its thermal fleet, each on one multiplier for
the day. The convex one has uncertain wind and the battery. With commitment, three of the firms bid, on three steps.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

FLEETS = {
    "Alpha": ["10?_CT_*", "10?_CC_*", "10?_STEAM_*", "113_CT_*", "11?_STEAM_*"],
    "Bravo": ["118_CC_*", "121_NUCLEAR_*", "123_*"],
    "Charlie": ["2??_CT_*", "2??_CC_*", "2??_STEAM_*"],
    "Delta": ["30?_CT_*", "313_CC_*", "315_CT_*", "31?_STEAM_*"],
    "Echo": ["318_CC_*", "32?_CC_*", "322_CT_*"],
}
LEVER, DATE = {"multiplier": [1, 2.5], "per": "day"}, "2020-07-26"
BATTERY = {"name": "313_STORAGE_1", "bus": 313, "power": 50, "energy": 150}
BATTERY |= dict.fromkeys(("charge_efficiency", "discharge_efficiency"), 0.85**0.5)
CASES = ("two-batteries", "one-battery", "rts-convex", "rts-commitment")
USAGE = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
USAGE += "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
GRIDNASH = [sys.executable, "-m", "gridnash.cli"]


def rts_day(source, folder, *, commits):
    imported = folder / ("commitment" if commits else "convex")
    options = ["--unit-commitment"] * commits
    subprocess.run(
        [*GRIDNASH, "import", "rts-gmlc", source, "--out", imported, *options], capture_output=True, check=True
    )
    firms = [{"name": name, "plants": plants} for name, plants in FLEETS.items()]
    content = {"format": 1, "extends": "scenario.yaml", "producers": [{"name": "*", "strategic": False}]}
    if commits:
        content |= {"firms": [firm | LEVER | {"steps": 3} for firm in firms[:3]] + firms[3:]}
        content |= {"series": {"start": DATE, "actual": None, "prior_error": 0}}
    else:
        content |= {"firms": [firm | LEVER for firm in firms], "storage": [BATTERY], "series": {"start": DATE}}
    (path := imported / "firms.yaml").write_text(yaml.safe_dump(content))
    return path


def measure(scenario):
    command = [sys.executable, "-S", "-c", USAGE, *GRIDNASH, "equilibrium", scenario, "--hour", "all", "--json"]
    output, _, usage = (
        subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.rstrip().rpartition("\n")
    )
    seconds, peak = map(float, usage.split())
    return json.loads(output), seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def described(found):
    profile = next(iter(found["equilibria"]), None) or found["closest"]
    if found["equilibria"]:
        answer = f"certified by {profile['basis']}: {len(found['equilibria'])}"
    else:
        share = max(share or 0 for share in profile["regret_share"].values())
        mixed = "; a mixed one is certified" * bool(found["mixed"] and found["mixed"]["certified"])
        answer = f"no pure equilibrium certified, closest regret {share:.3%}{mixed}"
    return f"{answer}; consumers pay ${profile['monitor']['extra_consumer_cost']:,.0f} more"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--rts-gmlc", type=Path, help="a copy of NREL's RTS-GMLC")
    parser.add_argument("--keep", type=Path, help="a new folder for the scenarios and the answers")
    options = parser.parse_args()
    cases = options.cases or CASES
    if set(cases) - set(CASES) or (options.rts_gmlc is None and any(case.startswith("rts") for case in cases)):
        parser.error(f"the cases are {', '.join(CASES)}, and the last two need --rts-gmlc")
    print("| game | CPU time | memory | answer |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        for case in cases:
            is_rts, commits = case.startswith("rts"), case == "rts-commitment"
            found, seconds, megabytes = measure(rts_day(options.rts_gmlc, folder, commits=commits) if is_rts else case)
            (folder / f"{case}.json").write_text(json.dumps(found))
            print(f"| `{case}` | {seconds:,.0f} s | {megabytes:,.0f} MB | {described(found)} |", flush=True)


if __name__ == "__main__":
    main()
