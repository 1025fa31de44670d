"""What a file's comments declare of its size, as those of OOMMF, mumax³ and UppASD do."""

import math
import re

from fishnet_client.files.layout import Reading, Unreadable


def check_declared_size(text: str, reading: Reading) -> None:
    def declared(name: str) -> list[int]:
        pattern = rf"^#[ \t]*(?:{name})[ \t]*:[ \t]*(\d{{1,18}})[ \t]*$"
        return [int(found) for found in re.findall(pattern, text, re.MULTILINE | re.IGNORECASE)]

    mesh = declared("[xyz]nodes")[:3] or declared("number of atoms")[:1]
    if not mesh or not reading.lines:
        return
    sites, rows = math.prod(mesh), len(reading.lines)
    if sites > max(mesh):
        raise Unreadable(
            f"its mesh of {' × '.join(map(str, mesh))} nodes is no chain: save one line of nodes"
        )
    states = max(declared("segment count|number of ensembles"), default=1)
    begun, ended = (len(re.findall(rf"(?im)^# *{mark}: *data", text)) for mark in ("begin", "end"))
    if rows < sites * states or (sites and rows % sites) or begun > ended:
        found = "its data have no end mark" if rows == sites * states else f"it has {rows} rows"
        raise Unreadable(
            f"it declares {sites * states} sites, but {found}: is the file cut short? Copy it "
            "again, or correct the count"
        )
    if rows > sites and len(reading.states) < 2:
        reading.states = [list(range(start, start + sites)) for start in range(0, rows, sites)]
        reading.parted_by = f"the {sites} sites that it declares end above"
