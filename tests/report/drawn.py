"""Reading back what a still Gantt chart has drawn."""

import numpy as np


def rectangles(ax, kind):
    paths = [patch.get_path() for patch in ax.patches if patch.get_label() == f"_{kind}"]
    return np.concatenate([path.vertices.reshape(-1, 5, 2)[:, :4] for path in paths])
