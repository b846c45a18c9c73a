"""Running the scripts in examples/."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt


def run(name, **parameters):
    """What the script's ``main`` returns, once its picture has been drawn."""
    numbers = runpy.run_path(Path(__file__).parents[1] / "examples" / f"{name}.py")["main"](**parameters)
    plt.gcf().canvas.draw()
    plt.close("all")
    return numbers
