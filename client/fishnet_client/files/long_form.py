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
        if (places := _component_and_value(labels)) and (body := plain[start + 1 :]):
            break
    else:
        return rows
    square_up(body, len(labels))
    component, value = places
    keys = [
        i for i, label in enumerate(labels) if names.is_index(label) or names.is_snapshot(label)
    ]
    others = [i for i in range(len(labels)) if i not in places]
    size = len(components)
    wide = [Row(header.line, header.text, [*(labels[i] for i in others), *components])]
    for site in (body[i : i + size] for i in range(0, len(body), size)):
        given = [row.cells[component] for row in site]
        in_order = names.find(given, components) == {c: [i] for i, c in enumerate(components)}
        numbered = len(given) == size and names.are_placeholders(given)
        one_site = all(row.cells[i] == site[0].cells[i] for row in site for i in keys)
        if not ((in_order or numbered) and one_site):
            site[0].refuse(
                f"this site does not list {', '.join(components)} in turn: check the model, and "
                "that no row is missing"
            )
        cells = [site[0].cells[i] for i in others] + [row.cells[value] for row in site]
        wide.append(Row(site[0].line, site[0].text, cells))
    return wide


def _component_and_value(labels: list[str]) -> tuple[int, int] | None:
    """Their columns. A value of another name must stand last, right after the component."""
    if "component" not in labels:
        return None
    component = labels.index("component")
    for name in ("final_state", "value"):
        if name in labels:
            return component, labels.index(name)
    return (component, component + 1) if component == len(labels) - 2 else None
