"""Run the example specs and compare them with theory and published data."""

import sys
from pathlib import Path

import numpy as np

from validation.checks import CHECKS
from validation.checks.published import TABLES
from validation.runs import command_line, served


def main() -> int:
    parser = command_line("python -m validation", __doc__, [*CHECKS, *TABLES])
    parser.add_argument("--published", type=Path, help="a folder of tables: see docs/validation.md")
    options = parser.parse_args()
    names = options.names or [*CHECKS, *(TABLES if options.published else ())]
    tables = {}
    for name in (name for name in names if name in TABLES):
        file = TABLES[name][0]
        if not (options.published and (options.published / file).is_file()):
            parser.error(f"{name} needs {file}: give the folder that holds it with --published")
        tables[name] = np.genfromtxt(options.published / file, delimiter=",", names=True)

    held = []
    with served(options) as run:
        for name in names:
            if name in tables:
                title, comparisons = TABLES[name][1].__doc__, TABLES[name][1](run, tables[name])
            else:
                title, comparisons = CHECKS[name].__doc__, CHECKS[name](run)
            print(f"{name}: {title}", flush=True)
            for comparison in comparisons:
                print(f"  {comparison}", flush=True)
                held.append(comparison.holds)
    print(f"{sum(held)} of {len(held)} comparisons hold.")
    if not (options.names or options.published):
        print(f"Not run, for want of --published: {', '.join(TABLES)}.")
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
