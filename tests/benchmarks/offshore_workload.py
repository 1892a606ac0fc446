"""Wall times of the offshore paper's full workload, 1e5 histories of 5e5 h, on all cores.

python tests/benchmarks/offshore_workload.py [HISTORIES [CASES]]
"""

import sys
import time

from workbench import data_path, production


def timed(plant, **options):
    start = time.perf_counter()
    result = production.availability(plant, progress=False, **options)
    return result, time.perf_counter() - start


def main(histories="1e5", names="ABCD"):
    cases = production.load(data_path("offshore")).cases()
    # Load the compiled kernels first.
    timed(cases["C"]), timed(cases["D"], histories=2)
    print("| Case | Simulated | Level 0 | Its standard error | Exact |\n" + "| --- " * 5 + "|")
    for name in names:
        plant = cases[name]
        result, seconds = timed(
            plant, method="simulated", histories=int(float(histories)), hours=5e5
        )
        share, error = result.levels.loc["0", ["probability", "standard_error"]]
        exact = "" if plant.tasks else f"{timed(plant)[1]:.2f} s"
        print(f"| {name} | {seconds:.1f} s | {share:.6f} | {error:.1e} | {exact} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
