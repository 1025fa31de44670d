"""Tables with one number to a row and a column `component`, as `Result.to_csv` writes them."""

from fishnet_client.files import names
from fishnet_client.files.cells import Row, trimmed
from fishnet_client.files.columns import square_up
from fishnet_client.files.layout import Components


def widened(rows: list[Row], components: Components) -> list[Row]:
    """The same table with a row for each site. Any other table is left as it is."""
    plain = [row for row in rows if not row.comment]
    for start, header in enumerate(plain[:5]):
        labels = [cell.casefold() for cell in trimmed(header.cells)]
        if labels[-2:-1] == ["component"] and (body := plain[start + 1 :]):
            break
    else:
        return rows
    square_up(body, len(labels))
    size = len(components)
    wide = [Row(header.line, header.text, [*labels[:-2], *components])]
    for site in (body[i : i + size] for i in range(0, len(body), size)):
        given = [row.cells[-2] for row in site]
        in_order = names.find(given, components) == {c: [i] for i, c in enumerate(components)}
        numbered = len(given) == size and names.are_placeholders(given)
        if not (in_order or numbered) or any(row.cells[:-2] != site[0].cells[:-2] for row in site):
            site[0].refuse(
                f"this site does not list {', '.join(components)} in turn: check the model, and "
                "that no row is missing"
            )
        cells = site[0].cells[:-2] + [row.cells[-1] for row in site]
        wide.append(Row(site[0].line, site[0].text, cells))
    return wide
