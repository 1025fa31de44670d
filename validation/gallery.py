"""Redraw the images of docs/gallery.md from the example specs."""

import io
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from fishnet_client.figures import draw
from validation import plates
from validation.runs import ROOT, Run, command_line, served

IMAGES = ROOT / "docs" / "gallery"


def _own_figure(example: str) -> Callable[[Run], Figure]:
    return lambda run: draw(run(example))


FIGURES: dict[str, Callable[[Run], Figure]] = {
    "solitons": plates.solitons,
    "structure_factor": plates.structure_factor,
    "exponents": plates.exponents,
    "brownian_soliton": plates.brownian_soliton,
    "brickwork": plates.brickwork,
    "finite_steps": plates.finite_steps,
    "toda": plates.toda,
    "box_ball": plates.box_ball,
} | {name: _own_figure(name) for name in ("isotropic_kpz", "dressing", "counting_statistics")}


def save(figure: Figure, path: Path) -> None:
    """With a palette of 256 colours a PNG takes a third of the space."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png")
    image = Image.open(drawn).convert("RGB")
    image.quantize(method=Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def main() -> None:
    parser = command_line("python -m validation.gallery", __doc__, list(FIGURES))
    parser.add_argument("--output", type=Path, default=IMAGES)
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    with served(options) as run:
        for name in options.names or FIGURES:
            path = options.output / f"{name}.png"
            save(FIGURES[name](run), path)
            print(path, flush=True)


if __name__ == "__main__":
    main()
