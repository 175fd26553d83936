"""How often the verdict is right: the table in docs/verdict-trials.md.

    ./run python benchmarks/verdicts.py [TRIALS]

The solvers are those of the tests, on other seeds. TRIALS is the number for each kind.
"""

import runpy
import sys
from collections import Counter
from pathlib import Path

SOLVERS = Path(__file__).parent.parent / "tests/trial_solvers.py"
FIRST_SEED = 10_000
VERDICTS = ("pass", "inconclusive", "fail")


def main(trials: int) -> None:
    solvers = runpy.run_path(str(SOLVERS))
    print("| solver | correct: pass / inconclusive / fail | faulty: pass / inconclusive / fail |")
    print("|---|---|---|")
    for kind in solvers["KINDS"]:
        count = trials // 10 if "tetrahedra" in kind else trials  # those take a second each
        runs = [solvers["trial"](kind, FIRST_SEED + seed) for seed in range(count)]
        correct = Counter(graded.verdict for graded, _ in runs)
        faulty = Counter(graded.verdict for _, faults in runs for graded in faults)
        cells = (" / ".join(str(own[verdict]) for verdict in VERDICTS) for own in (correct, faulty))
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
