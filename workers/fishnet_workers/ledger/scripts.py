"""One Lua script for each operation, cut from the files of this folder.

Redis runs a script from its top at each call, and so would define every function anew. That took
more time than most operations do, so a script keeps only the functions that it needs.
"""

import re
from functools import cache
from importlib.resources import files

# Each uses only those before it.
_FILES = (
    "common",
    "artifacts",
    "slots",
    "units",
    "computations",
    "inputs",
    "sharing",
    "jobs",
    "search",
    "leases",
    "workers",
    "upgrades",
)
_SOURCE = "\n".join((files(__package__) / f"{name}.lua").read_text("utf-8") for name in _FILES)

# A definition begins and ends in the first column.
_DEFINITION = re.compile(
    r"^(?:local function |function (?=operations\.)|(?=operations\.))([\w.]+).*?^end\)?$",
    re.MULTILINE | re.DOTALL,
)
_BODIES = {found[1]: found[0] for found in _DEFINITION.finditer(_SOURCE)}
_BODIES[""] = re.sub("--.*", "", _DEFINITION.sub("", _SOURCE))  # what every script runs
_NAME = re.compile(r"operations\.\w+|\w+")


@cache
def script(operation: str) -> str:
    needed, unread = set(), ["", f"operations.{operation}"]
    while unread:
        needed.add(name := unread.pop())
        unread += (_BODIES.keys() - needed) & set(_NAME.findall(_BODIES[name]))
    source = _DEFINITION.sub(lambda found: found[0] if found[1] in needed else "", _SOURCE)
    return f"{source}\nreturn cjson.encode(operations.{operation}(cjson.decode(ARGV[1])))"
