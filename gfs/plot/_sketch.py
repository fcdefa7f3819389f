"""A drawing that is laid out in points, and then shrinks or grows as a whole to fit its axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from gfs.plot._style import INK

LEADING = 1.25  # the height of a line of text, in font sizes
_MOST_ZOOM = 1.5


def extent(lines: Sequence[str], size: float) -> complex:
    """The width and height of lines of text, in points, with some room for font hinting."""
    font = FontProperties(size=size)
    widths = [text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines]
    return complex(1.04 * max(widths, default=0), LEADING * size * len(lines))


def xy(points: Any) -> np.ndarray:
    """Points of the complex plane as matplotlib takes them."""
    return np.stack([np.real(points), np.imag(points)], axis=-1)


class Scaler(Artist):
    """Sizes text and lines in the units of the x axis, up to `most` points for text.

    It is drawn before everything else, and draws nothing itself.
    """

    zorder = -np.inf

    def __init__(self, ax: Axes, most: float = np.inf) -> None:
        super().__init__()
        self._ax, self._most = ax, most
        self.texts: list[tuple[Text, float]] = []
        self.patches: list[tuple[Patch, float]] = []
        self.set_in_layout(False)
        ax.add_artist(self)

    def draw(self, renderer: Any) -> None:
        pixels = self._ax.transData.transform([(0, 0), (1, 0)])[:, 0]
        zoom = abs(pixels[1] - pixels[0]) / renderer.points_to_pixels(1.0)
        for text, size in self.texts:
            text.set_fontsize(np.clip(size * zoom, 1.0, self._most))
        for patch, width in self.patches:
            patch.set_linewidth(width * zoom)


class Sketch(Scaler):
    """Bare axes for a drawing of `size` points, in which nothing overlaps at any zoom."""

    def __init__(self, ax: Axes, size: complex) -> None:
        super().__init__(ax)
        # In large axes, margins take up what more zoom would.
        spare = room(ax) / _MOST_ZOOM - size
        margin = complex(max(spare.real, 0), max(spare.imag, 0)) / 2
        ax.set_xlim(-margin.real, size.real + margin.real)
        ax.set_ylim(-margin.imag, size.imag + margin.imag)
        ax.set_aspect("equal")
        ax.set_axis_off()

    def text(self, at: complex, lines: Sequence[str], size: float, **style: Any) -> None:
        """Write a user's text, centred on `at` unless `style` says otherwise."""
        style = {"ha": "center", "va": "center", "color": INK, "zorder": 4, **style}
        text = self._ax.text(
            at.real, at.imag, "\n".join(lines), size=size, parse_math=False, usetex=False, **style
        )
        text.set_in_layout(False)
        self.texts.append((text, size))

    def patch(self, patch: Patch) -> None:
        """Add a shape, whose line width scales too."""
        self._ax.add_artist(patch).set(in_layout=False, clip_on=False)
        self.patches.append((patch, patch.get_linewidth()))


def room(ax: Axes) -> complex:
    """The width and height that `ax` may take up, in points."""
    box = ax.get_position(original=True).transformed(ax.figure.transSubfigure)
    return complex(box.width, box.height) * 72 / ax.figure.dpi
