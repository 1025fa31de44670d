"""A ten-second ensemble on two workers, against one."""

from benchmarks.harness import header, job_seconds, row, server, thermal_spec


def main() -> None:
    with server(1) as one, server(2) as two:
        for client in (one, two):
            job_seconds(client, thermal_spec())  # loads the kernels
        trial = job_seconds(one, thermal_spec())
        spec = thermal_spec(samples=64 * round(4 * 10 / trial))
        pairs = [(job_seconds(one, spec), job_seconds(two, spec)) for _ in range(5)]
    alone, together = map(min, zip(*pairs, strict=True))
    header("samples", "one worker, s", "two workers, s", "ratio")
    row(spec["samples"], alone, together, alone / together)
