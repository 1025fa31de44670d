"""python -m benchmarks [NAME …]"""

import sys
from importlib import import_module

NAMES = (
    "throughput",
    "ode_solvers",
    "two_workers",
    "origins",
    "bound",
    "cliffs",
    "service_overhead",
    "service_load",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"there is no benchmark {', '.join(unknown)}: choose from {', '.join(NAMES)}")
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}\n", flush=True)
    import_module(f"benchmarks.{name}").main()
