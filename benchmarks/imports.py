"""Random PyPSA networks, imported and cleared. Each must cost what it does in PyPSA, or say why it does not.

    python benchmarks/imports.py --pypsa PYTHON [--count 200] [--seed 1] [--keep DIR]

PYTHON is that of an environment with PyPSA, which needs another pandas than gridnash may have.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from gridnash.agents import MarketModel
from gridnash.iso import InputError, MarketError
from gridnash.scenarios import import_pypsa, load_scenario

COST, COST_WITH_STARTS, PRICE = 1e-6, 5e-5, 0.01  # shares of the cost, the second being the import's mip_gap; $/MWh
ADMISSION = "Expect cost and prices to differ"
VERDICTS = ("agrees", "differs, and says so", "differs in silence", "refused")


def played(scenario):
    model = MarketModel(scenario, strategy="truthful", rng=1)
    for _ in range(scenario.days or 1):
        model.step()
    return model.history


def judge(answer, folder):
    """A verdict, how far the cost is off, and how many prices agree, of how many."""
    out = folder / "imported" / answer["file"]
    try:
        notes = import_pypsa(folder / answer["file"], out, overwrite=True)
        scenario = load_scenario(out)
        history = played(scenario)
    except (InputError, MarketError) as error:
        return "refused", str(error), 0, 0
    weights = np.repeat(answer["weights"], answer["hours"]) / answer["hours"]
    cost = history.system.system_cost.to_numpy()[: len(weights)] @ weights
    off = abs(cost - answer["cost"]) / max(abs(answer["cost"]), 1.0)
    if off > (COST_WITH_STARTS if any(row.committable for row in scenario.generators) else COST):
        return VERDICTS[1 if any(ADMISSION in note for note in notes) else 2], off, 0, 0
    if any(ADMISSION in note for note in notes):
        return "agrees", off, 0, 0
    prices = history.buses.pivot(index=["day", "hour"], columns="bus", values="da_price")[: len(weights)]
    gaps = np.array([prices[bus] - np.repeat(theirs, answer["hours"]) for bus, theirs in answer["lmp"].items()])
    return "agrees", off, int((np.abs(gaps) <= PRICE).sum()), gaps.size


def compare(folder):
    result = json.loads((folder / "answers.json").read_text())
    verdicts, worst, equal, priced = Counter(), 0.0, 0, 0
    for answer in result["answers"]:
        verdict, off, same, count = judge(answer, folder)
        verdicts[verdict] += 1
        equal, priced = equal + same, priced + count
        if verdict == "agrees":
            worst = max(worst, off)
        if verdict in VERDICTS[2:]:
            print(f"{answer['file']}: {verdict}: {off}")
        elif same < count:
            print(f"{answer['file']}: the cost agrees, and {count - same} of {count} prices do not")
    print(f"PyPSA {result['version']}: {len(result['answers'])} networks with a solution, of {result['drawn']} drawn")
    for verdict in VERDICTS:
        print(f"  {verdict}: {verdicts[verdict]}")
    print(f"  largest error of a cost that agrees: {worst:.1e}")
    print(f"  prices within ${PRICE}: {equal:,} of {priced:,}")
    return not any(verdicts[verdict] for verdict in VERDICTS[2:])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--pypsa", metavar="PYTHON", help="without it, the networks in --keep are compared again")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a folder for the networks and their imports")
    options = parser.parse_args()
    if not (options.pypsa or options.keep):
        parser.error("give --pypsa, or --keep with a folder that it has filled")
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        if options.pypsa:
            script = Path(__file__).with_name("imports_pypsa.py")
            command = [options.pypsa, script, folder, str(options.count), str(options.seed)]
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return 0 if compare(folder) else 1


if __name__ == "__main__":
    sys.exit(main())
