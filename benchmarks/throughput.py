"""The time of a gate through the whole service, on one core, against plain C."""

from benchmarks.harness import baseline, count_gates, header, job_seconds, row, server, thermal_spec

ROUNDS = 5
WORK = {
    "structure factor, easy axis": (thermal_spec("easy_axis"), "easy_axis"),
    "structure factor, easy plane": (thermal_spec("easy_plane"), "easy_plane"),
    "structure factor, isotropic": (thermal_spec("isotropic"), "easy_axis"),
    "structure factor, Toda": (thermal_spec("toda"), "toda"),
    "one easy-axis chain, L = 65,536": (
        thermal_spec(sites=65_536, samples=1, kind="evolve"),
        "easy_axis",
    ),
    "the same, with two rows recorded": (
        thermal_spec(sites=65_536, samples=1, kind="evolve", record={"every": 4000}),
        "easy_axis",
    ),
}
AGAINST_OUR_EASY_AXIS = {
    "easy axis in single precision, against our doubles": thermal_spec(precision="single"),
    "matrix chain at N = 3, against our easy axis": thermal_spec("matrix"),
}


def main() -> None:
    with baseline() as plain_c, server() as client:

        def nanoseconds(spec: dict[str, object]) -> float:
            return 1e9 * job_seconds(client, spec) / count_gates(spec)

        def compare(name: str, pairs: list[tuple[float, float]]) -> None:
            ours, theirs = map(min, zip(*pairs, strict=True))
            row(name, ours, theirs, theirs / ours)

        header("work", "ns a gate", "against", "ratio")
        for name, (spec, model) in WORK.items():
            pairs = [(nanoseconds(spec), plain_c(model)) for _ in range(ROUNDS)]
            compare(name, pairs)
        for name, spec in AGAINST_OUR_EASY_AXIS.items():
            compare(name, [(nanoseconds(spec), nanoseconds(thermal_spec())) for _ in range(ROUNDS)])
