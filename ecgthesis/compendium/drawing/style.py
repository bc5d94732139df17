"""One look for every figure, and small files."""

from io import BytesIO

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure
from PIL import Image

from ecgthesis import palette


def use_style() -> None:
    mpl.rcParams.update(
        {
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.prop_cycle": cycler(color=palette.CYCLE),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlelocation": "left",
            "axes.titlesize": "medium",
            "figure.constrained_layout.use": True,
            "figure.figsize": (8, 3.2),
            "font.size": 9.5,
            "grid.color": "#E6E6E6",
            "image.cmap": "viridis",
            "legend.edgecolor": "none",
            "legend.framealpha": 0.85,
            "lines.linewidth": 1.1,
        }
    )


def to_png(figure: Figure, *, simulated: bool) -> bytes:
    """The figure as a palette image, a third of the size of matplotlib's own."""
    if simulated:
        figure.text(
            0.5,
            1.01,
            "SIMULATED DATA: not a result on real records",
            color=palette.VERMILION,
            weight="bold",
            ha="center",
            va="bottom",
        )
    full, small = BytesIO(), BytesIO()
    figure.savefig(
        full, format="png", dpi=110, bbox_inches="tight", facecolor="white", pil_kwargs={"compress_level": 0}
    )
    # Median cut spends its colours on the commonest ones, which washes out thin lines and small markers.
    image = (
        Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE)
    )
    image.save(small, format="png", optimize=True)
    return small.getvalue()
