"""What the scripts of all studies share: their options, their panels and their files."""

import argparse
import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter
from PIL import Image
from runs import OUT, Result, Run

UNIFORM = Run()
OVERKILL = Run(finer=2, penalty="stable")  # the paper's penalty is far too weak for this mesh


def options(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", "--seed", nargs="+", type=int, default=[0], help="of the initial noise")
    parser.add_argument("--quick", action="store_true", help="a small version that takes seconds")
    parser.add_argument("--out", type=Path, default=OUT, help=f"the folder for all results, by default {OUT}")
    parser.add_argument("--only-finished", action="store_true", help="name missing runs, and leave them out")
    return parser


class Study:
    """One figure and one table. Curves are drawn for every seed, and fields for the first."""

    def __init__(self, name, arguments, size):
        self.arguments, self.quick, self.rows = arguments, arguments.quick, []
        self.path = arguments.out / (f"{name}_quick" if arguments.quick else name)
        self.figure = Figure(figsize=size, layout="constrained")

    def results(self, run):
        """The run's results by seed. Those that are not finished yet are computed."""
        found = {}
        for seed in self.arguments.seeds:
            result = Result(replace(run, seed=seed, quick=self.quick), self.arguments.out)
            if result.finished or not self.arguments.only_finished:
                result.compute()
                found[seed] = result
            else:
                print(f"missing: {result.run.name}")
        return found

    def compare(self, axes, runs, reference, title):
        """The error and the share of functions over time, on two axes, for runs given by their labels."""
        print(f"{title}: the error's median and last value, and the mean share of functions")
        references = self.results(reference)
        for number, (label, run) in enumerate(runs.items()):
            results = self.results(run)
            tables = {seed: results[seed].against(references[seed]) for seed in results if seed in references}
            for count, (seed, table) in enumerate(tables.items()):
                time, _, share, error = table.T
                style = {"linewidth": 0.7, "alpha": 0.35} if count else {"label": label, "zorder": 3}
                axes[0].plot(time[1:], np.where(error > 1e-5, error, np.nan)[1:], f"C{number}", **style)
                axes[1].plot(time, 100 * share, f"C{number}", **style)
                about = {"comparison": title, "run": label, "seed": seed}
                self.rows += [about | dict(zip(("time", "ndof", "share", "error"), row)) for row in table]
                print(
                    f"  {label:26} seed {seed}: {np.median(error):8.3%} {error[-1]:8.3%} {share.mean():7.2%}",
                    results[seed].failure,
                )
        axes[0].set(title=title, ylabel="error", yscale="log")
        low, high = axes[0].get_ylim()
        axes[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 200 * low else (1,)))
        axes[0].yaxis.set_major_formatter(lambda error, _: f"{100 * error:g}%")
        axes[0].yaxis.set_minor_formatter(NullFormatter())
        axes[1].set(xlabel="t", ylabel="functions, %", ylim=(0, 1.08 * axes[1].get_ylim()[1]))
        axes[0].sharex(axes[1])
        for ax in axes:
            ax.grid(alpha=0.25)
        if axes[1].lines:
            axes[1].legend(fontsize="small")

    def snapshot(self, ax, run, label, time=1.0):
        """The field of the first seed, with its mesh if that is adaptive."""
        ax.set_axis_off()
        if result := next(iter(self.results(run).values()), None):
            time = min(time, result.times[-1])  # a run that failed ends early
            self.draw(ax, result.field(time), f"{label}\nt = {time:g}", mesh=run.threshold is not None)

    def draw(self, ax, u, label, mesh=True):
        samples = 2 if self.quick else None
        u.plot(ax=ax, mesh=mesh, limits=(-1.3, 1.3), cmap="RdBu_r", colorbar=False, samples=samples)
        ax.set_title(f"{label}, {u.space.ndof:,} functions", fontsize="medium")
        ax.set_axis_off()

    def save(self):
        """Write the figure and the table, and return the table's rows."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        picture, table = self.path.with_suffix(".png"), self.path.with_suffix(".csv")
        self.figure.savefig(picture, dpi=90)
        with Image.open(picture) as image:  # a palette makes the file a third of the size
            small = image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
        small.save(picture, optimize=True)
        with open(table, "w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, dict.fromkeys(key for row in self.rows for key in row))
            writer.writeheader()
            writer.writerows(self.rows)
        print(f"wrote {picture} and {table}")
        return self.rows
