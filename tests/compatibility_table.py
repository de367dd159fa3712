"""What goes together, from the families, penalties and solvers. Run it to print the manual's table."""

from collections import defaultdict
from typing import NamedTuple

from sparsestat._families.registry import FAMILIES
from sparsestat._methods.compatibility import require_room_for, takes_responses, usable_solvers
from sparsestat._methods.registry import METHODS
from sparsestat._model.solvers.registry import SOLVERS

HEADER = """\
| `family` | `method` | [`solver`](solvers.md), besides `auto` | Groups | Bounds | Several responses |
|---|---|---|---|---|---|
"""


class Support(NamedTuple):
    solvers: tuple
    groups: bool
    bounds: bool
    responses: bool


def _has_room_for(option, method, family):
    try:
        require_room_for(option, SOLVERS["auto"], method, family)
    except ValueError:
        return False
    return True


def support(family_name, method_name):
    """None if the two do not go together."""
    family, method = FAMILIES[family_name], METHODS[method_name]
    solvers = tuple(usable_solvers(method, family))
    if not solvers:
        return None
    room = [_has_room_for(option, method, family) for option in ("groups", "lower")]
    return Support(solvers, *room, takes_responses(SOLVERS["auto"], method, family, None))


def _cell(names):
    return ", ".join(f"`{name}`" for name in names)


def table():
    """Methods with the same support share a row, and so do families."""
    families_by_row = defaultdict(list)
    for family in FAMILIES:
        methods_by_support = defaultdict(list)
        for method in METHODS:
            if found := support(family, method):
                methods_by_support[found].append(method)
        for found, methods in methods_by_support.items():
            families_by_row[tuple(methods), found].append(family)
    penalties = tuple(name for name, method in METHODS.items() if method.is_added_to_loss)
    lines = []
    for (methods, found), families in families_by_row.items():
        cells = [
            _cell(families),
            "Any penalty" if methods == penalties else _cell(methods),
            _cell(found.solvers[1:]),
        ]
        cells += ["Yes" if answer else "No" for answer in found[1:]]
        lines.append(f"| {' | '.join(cells)} |\n")
    return HEADER + "".join(lines)


if __name__ == "__main__":
    print(table())
