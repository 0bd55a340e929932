"""Store the manual's pictures in few bytes."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

PICTURES = Path(__file__).parents[1] / "pictures"
DOTS_PER_INCH = 140


def save_picture(png: bytes, name: str) -> None:
    """A palette makes a plot about a third of the size."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    # Maximum coverage keeps the colours of thin lines, and k-means those of large areas.
    reduced = picture.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)
    reduced.save(PICTURES / name, optimize=True)


def save_figure(figure: Figure, name: str) -> None:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=DOTS_PER_INCH)
    save_picture(png.getvalue(), name)
