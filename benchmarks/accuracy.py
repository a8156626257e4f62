"""The whole ngspice grid, and its plot: python -m benchmarks.accuracy. Needs matplotlib."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from os import cpu_count

from matplotlib import pyplot

from benchmarks.spice import QUANTITIES, Case, estimate, simulate

SUPPLIES_V = (2.7, 3.6, 4.2, 5.5)
GRID = [
    *(Case("NCP5008", *each) for each in product(SUPPLIES_V, (2, 3, 4), (1, 3, 5, 7))),
    *(Case("NCP5006", *each) for each in product(SUPPLIES_V, (2, 4, 6), (47, 22, 15, 10))),
]
TITLES = ("LED current", "Vout", "Battery current", "Switching frequency")


def main() -> None:
    with ThreadPoolExecutor(cpu_count()) as pool:
        simulated = dict(zip(GRID, pool.map(simulate, GRID), strict=True))
    figure, axes = pyplot.subplots(1, 4, figsize=(11, 3), sharey=True, layout="constrained")
    for plot, quantity, title in zip(axes, QUANTITIES, TITLES, strict=True):
        plot.axhspan(-5, 5, color="#e8f3e8")
        plot.set(title=title, xlabel="Simulated LED current (mA)", ylim=(-6, 6))
        for chip, marker in (("NCP5008", "o"), ("NCP5006", "x")):
            errors = {
                case: 100 * (estimate(case)[quantity] / result[quantity] - 1)
                for case, result in simulated.items()
                if case.chip == chip
            }
            currents = [1e3 * simulated[case]["current_a"] for case in errors]
            plot.scatter(currents, list(errors.values()), s=14, marker=marker, label=chip)
            worst = max(errors, key=lambda case: abs(errors[case]))
            print(f"{chip} {title}: worst {errors[worst]:+.2f} % at {worst}")
    axes[0].set(ylabel="Model − ngspice (%)")
    axes[0].legend()
    figure.savefig("docs/images/accuracy.png", dpi=90)


if __name__ == "__main__":
    main()
