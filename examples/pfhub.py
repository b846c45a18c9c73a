"""The free energy of PFHub's benchmarks 1a, 1b and 1c, beside the results of the community.

    python pfhub.py FOLDER

runs the three shipped cases into FOLDER/pfhub_1a, ..., or continues them, and draws their histories.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from geopy_cli import load_case, run_case

# The lowest, median and highest free energy of the uploads to PFHub (NIST and the CHiMaD phase-field
# community, https://github.com/usnistgov/pfhub, commit 2f9c54e), interpolated to these times.
TIMES = [5, 10, 20, 50, 100, 200, 500, 1000]
COMMUNITY = {
    "1a": [
        [315.7, 292.6, 209.2, 164.8, 135.2, 116.6, 97.9, 79.2],
        [316.1, 295.7, 215.6, 168.1, 138.9, 121.5, 99.0, 82.0],
        [316.4, 297.8, 217.2, 171.7, 140.6, 123.6, 102.3, 83.0],
    ],
    "1b": [
        [316.1, 284.3, 206.0, 164.1, 128.1, 109.3, 89.4, 72.8],
        [316.7, 300.0, 211.3, 168.7, 130.9, 111.3, 90.6, 74.4],
        [317.0, 304.1, 213.2, 169.9, 131.6, 112.0, 91.3, 75.0],
    ],
    "1c": [
        [30.29, 25.48, 21.2, 17.89, 13.87, 11.25, 9.32, 7.69],
        [31.51, 28.68, 21.37, 17.98, 14.06, 11.57, 9.43, 8.69],
        [31.64, 29.51, 23.22, 18.63, 14.45, 11.88, 9.97, 9.04],
    ],
}
TITLES = {"1a": "periodic square", "1b": "square without flux", "1c": "T shape"}


def main(folder="pfhub", variants=("1a", "1b", "1c"), end=1e4, plot=True):
    histories = {}
    for variant in variants:
        out = Path(folder) / f"pfhub_{variant}"
        run_case(load_case(out.name, {"time.end": end}), out, resume=True, progress=True)

        history = np.genfromtxt(out / "history.csv", delimiter=",", names=True)
        steps = len(history) - 1  # the first row is the initial state
        print(f"{variant}: F = {history['energy'][-1]:.2f} at t = {end:g}, after {steps} steps")
        histories[variant] = history

    if plot:
        draw(histories)
    return histories


def draw(histories):
    size = (4 * len(histories), 3.6)
    figure, axes = plt.subplots(1, len(histories), figsize=size, layout="constrained", squeeze=False)
    for ax, (variant, history) in zip(axes[0], histories.items()):
        later = history[1:]  # a logarithmic axis has no place for t = 0
        ax.semilogx(later["time"], later["energy"], label="geopy")

        low, median, high = np.array(COMMUNITY[variant])
        bars = [median - low, high - median]
        ax.errorbar(TIMES, median, bars, fmt="o", ms=3, capsize=3, label="uploads: median, range")
        ax.set(title=f"{variant}: {TITLES[variant]}", xlabel="t", xlim=(1, None), ylim=(0, None))

    axes[0, 0].set_ylabel("free energy")
    axes[0, 0].legend(loc="lower left", fontsize="small")
    figure.supxlabel("Uploads: NIST and the CHiMaD phase-field community", fontsize="small")


if __name__ == "__main__":
    main(*sys.argv[1:2])
    plt.show()
