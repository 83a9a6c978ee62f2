# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the README's picture of the idea."""

from pathlib import Path

from gnuradio.dbicm.curves.figures import new_figure, save_figure
from matplotlib.patches import Rectangle

COLOURS = ["#cccccc", "#a8d4f0", "#f5c48f", "#a9dfc5", "#e6c3da"]
NAMES = "ABCDE"

figure, (axes,) = new_figure(size=(8.4, 2.7))
for slot, (name, colour) in enumerate(zip(NAMES, COLOURS, strict=True)):
    for left, bottom in ((slot, 1), (slot + 1, 0)):
        axes.add_patch(Rectangle((left + 0.02, bottom + 0.03), 0.96, 0.94, color=colour))
        axes.text(left + 0.5, bottom + 0.5, f"codeword {name}", ha="center", va="center")
for slot in range(len(NAMES) + 1):
    axes.text(slot + 0.5, -0.35, f"slot {slot + 1}", ha="center", va="center")
for bottom, label in ((1, "bits sent\non time"), (0, "bits sent\na slot late")):
    axes.text(-0.08, bottom + 0.5, label, ha="right", va="center")
for left, bottom in ((0, 0), (len(NAMES), 1)):
    axes.text(left + 0.5, bottom + 0.5, "known bits", ha="center", va="center", color="0.4")
axes.add_patch(Rectangle((1, -0.04), 3, 2.08, fill=False, linewidth=2))
axes.text(2.5, 2.2, "The decoder's window slides this way →", ha="center")
caption = (
    "A slot's symbols carry both rows. A, once decoded, helps B. Then B and C help each other."
)
axes.text(2.6, -0.95, caption, ha="center", style="italic")
axes.set(xlim=(-0.85, 6.05), ylim=(-1.1, 2.55))
axes.axis("off")
save_figure(figure, Path(__file__).with_suffix(".png"))
