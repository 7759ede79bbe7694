"""Labels beside the bands that they name, in place of a legend."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from manypions.arrays import Floats

_GAP, _CLEAR = 3, 8  # pixels above or below a label, and to its sides


def place(ax: Axes, labels: Sequence[Text], bands: Sequence[tuple[Floats, Floats, Floats]]) -> None:
    """Move each label to just above or below its band (x, low, high), where it covers least.

    Bands past the last label are only obstacles. The limits of the axes must be final.
    """
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    frame = ax.get_window_extent()
    taken: list[Floats] = []
    pixels = [
        [ax.transData.transform(np.column_stack([x, y])).T for y in (low, high)]
        for x, low, high in bands
    ]
    spans = np.hstack([[low[0], low[1], high[1]] for low, high in pixels])
    for label, (low, high) in zip(labels, pixels, strict=False):
        width, height = label.get_window_extent().size
        options = []
        for centre, above in product(low[0][::2], (True, False)):
            left = np.clip(centre - width / 2, frame.x0 + _CLEAR, frame.x1 - _CLEAR - width)
            beside = (np.abs(low[0] - left - width / 2) < width / 2 + _CLEAR) | (low[0] == centre)
            edge = high[1][beside] if above else low[1][beside]
            bottom = edge.max() + _GAP if above else edge.min() - _GAP - height
            box = left, left + width, bottom, bottom + height
            x, y0, y1 = np.hstack([spans, *taken])
            near = np.abs(x - left - width / 2) < width / 2 + _CLEAR
            covered = np.sum(near & (y1 > bottom - 1) & (y0 < bottom + height + 1))
            outside = bottom < frame.y0 or bottom + height > frame.y1
            # Of equally clear places, take that where the band is flattest and runs furthest.
            apart = np.ptp(edge) + (width - np.ptp(low[0][beside])) / 2
            options.append((outside, covered, apart, box))
        left, right, bottom, top = min(options)[-1]
        label.set(position=ax.transData.inverted().transform((left, bottom)), va="bottom")
        taken.append(np.array(np.broadcast_arrays(np.linspace(left, right, 200), bottom, top)))
