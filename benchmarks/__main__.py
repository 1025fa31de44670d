"""python -m benchmarks [NAME …], where a name is a benchmark or one row of `jobs`."""

import sys
from importlib import import_module

from benchmarks import jobs

NAMES = (
    "jobs",
    "throughput",
    "ode_solvers",
    "two_workers",
    "origins",
    "bound",
    "cliffs",
    "small",
    "service_overhead",
    "service_load",
    "cluster",
    "estimates",
)

wanted = sys.argv[1:] or NAMES
if unknown := [name for name in wanted if name not in (*NAMES, *jobs.JOBS)]:
    sys.exit(
        f"there is no benchmark {', '.join(unknown)}: choose from {', '.join(NAMES)}, "
        f"or from the jobs {', '.join(jobs.JOBS)}"
    )
if rows := [name for name in wanted if name in jobs.JOBS]:
    jobs.main(rows)
for name in wanted:
    if name in NAMES:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
