"""Redraw the images of docs/gallery.md from the example specs."""

import io
from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from fishnet_client.fields import description
from fishnet_client.figures import draw
from fishnet_client.figures.sweep import draw_sweep
from fishnet_client.specs import parse_spec
from fishnet_client.sweeps import grid
from fishnet_client.sweeps.table import Row
from validation import plates, predicted_plates
from validation.runs import ROOT, Run, command_line, example_spec, served

IMAGES = ROOT / "docs" / "gallery"


def _own_figure(example: str) -> Callable[[Run], Figure]:
    return lambda run: draw(run(example))


def _sweep(example: str, *options: str) -> Callable[[Run], Figure]:
    """The sweep.png of `fishnet run EXAMPLE --sweep OPTION …`."""

    def row(run: Run, point: grid.Point) -> Row:
        spec = grid.spec_at(example_spec(example), point)
        result = run(example, **spec)
        found = Row(point, "succeeded", kind=spec["kind"], warnings=result.warnings)
        found.description = description(parse_spec(spec))
        found.take(result.summary, lambda name: result[name][-1].tolist())
        return found

    return lambda run: draw_sweep([row(run, point) for point in grid.points(grid.parse(options))])


FIGURES: dict[str, Callable[[Run], Figure]] = {
    "diffusion_sweep": _sweep("easy_axis_diffusion", "model.anisotropy=1,1.25,1.5,2,2.5,3"),
    "noise_sweep": _sweep("noise", "noise.rate=0,0.03,0.1,0.3,0.6"),
    "solitons": plates.solitons,
    "structure_factor": plates.structure_factor,
    "exponents": plates.exponents,
    "brownian_soliton": plates.brownian_soliton,
    "brickwork": plates.brickwork,
    "finite_steps": plates.finite_steps,
    "toda": plates.toda,
    "box_ball": plates.box_ball,
    "matrix_fixed_points": plates.matrix_fixed_points,
    "toda_correlators": predicted_plates.toda_correlators,
    "spin_limits": predicted_plates.spin_limits,
    "toda_uniform_steps": predicted_plates.toda_uniform_steps,
    "box_ball_peaks": predicted_plates.box_ball_peaks,
} | {
    name: _own_figure(name)
    for name in (
        "isotropic_kpz",
        "dressing",
        "counting_statistics",
        "diffusion",
        "drude_weight",
        "noise",
        "two_reservoirs",
        "toda_matrix",
        "lax_spectrum",
        "matrix_kpz",
    )
}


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
