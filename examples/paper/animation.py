"""Spinodal decomposition with its adaptive mesh, as a GIF. It uses a run of the fourth study."""

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from PIL import Image
from runs import Result, Run
from study import options

COLOURS = colormaps["RdBu_r"](np.linspace(0.15, 0.85, 19))[:, :3]
SHADE = 0.35  # of the mesh's lines


def frame(u, time):
    """The finest elements are 6 pixels wide, so that all lines are sharp."""
    canvas = FigureCanvasAgg(Figure(figsize=(4, 4.2), dpi=100))
    ax = canvas.figure.add_axes((8 / 400, 8 / 420, 384 / 400, 384 / 420))
    u.plot(ax=ax, mesh=True, limits=(-0.95, 0.95), cmap=ListedColormap(COLOURS), colorbar=False, samples=3)
    for line in ax.lines:
        line.set(color="black", alpha=SHADE, linewidth=0.72, snap=True, antialiased=False, clip_on=False)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.set_axis_off()
    ax.set_title(f"t = {time:.2f}     {u.space.ndof:,} functions", fontsize="medium")
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])


def palette():
    """The colours, plain and under the lines, and greys for the text."""
    colours = np.vstack([COLOURS, (1 - SHADE) * COLOURS, np.linspace([0, 0, 0], [1, 1, 1], 6)])
    image = Image.new("P", (1, 1))
    image.putpalette((255 * colours).round().astype(np.uint8).tobytes())
    return image


def main(argv=None):
    arguments = options(__doc__).parse_args(argv)
    result = Result(Run(threshold=0.2, seed=arguments.seeds[0], quick=arguments.quick), arguments.out)
    result.compute()
    times = [*result.times[1:16], *result.times[16::2]]  # the late motion is slow
    frames = [frame(result.field(time), time) for time in times]
    # With one small palette for all frames, only what changes is stored.
    frames = [each.quantize(palette=palette(), dither=Image.Dither.NONE) for each in frames]
    durations = [120] * (len(frames) - 1) + [1200]
    path = arguments.out / ("spinodal_quick.gif" if arguments.quick else "spinodal.gif")
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=durations, loop=0)
    print(f"wrote {path}")
    return path


if __name__ == "__main__":
    main()
