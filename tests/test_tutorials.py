"""The tutorials assert their own numbers, so running them tests them."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

TUTORIALS = sorted((Path(__file__).parents[1] / "examples" / "tutorials").glob("*.py"))
each_tutorial = pytest.mark.parametrize("script", TUTORIALS, ids=lambda script: script.stem)


@pytest.mark.slow
@each_tutorial
def test_runs_and_draws(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.close("all")
    runpy.run_path(str(script), run_name="__main__")

    figures = list(map(plt.figure, plt.get_fignums()))
    for figure in figures:
        figure.canvas.draw()
    plt.close("all")
    assert figures
    assert not list(tmp_path.iterdir())


@each_tutorial
def test_has_problem_program_results_and_two_exercises(script):
    lines = script.read_text(encoding="utf-8").splitlines()
    sections = [line.removeprefix("# ## ") for line in lines if line.startswith("# ## ")]
    assert sections == ["The problem", "The program", "The results", "Exercises"]

    exercises = lines[lines.index("# ## Exercises") :]
    assert [line[2] for line in exercises if line[2:3].isdigit()] == ["1", "2"]
