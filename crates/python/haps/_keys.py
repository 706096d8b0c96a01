"""The list of settings."""

import html

from haps import _native

FIELDS = ("unit", "default", "takes", "meaning")


class Keys(dict[str, dict[str, str]]):
    """Each key's unit, default, range and meaning, by its name. A notebook shows a table."""

    def _repr_html_(self) -> str:
        rows = ["".join(f"<th>{name}</th>" for name in ("key", *FIELDS))]
        for name, fields in self.items():
            cells = (html.escape(cell) for cell in (name, *fields.values()))
            rows.append("".join(f'<td style="text-align:left">{cell}</td>' for cell in cells))
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def keys(word: str = "") -> Keys:
    """The keys that `set` and `sweep` take: all, or those with `word` in their name or meaning."""
    found = Keys()
    for name, *fields in _native.keys():
        if word.lower() in f"{name} {fields[-1]}".lower():
            found[name] = dict(zip(FIELDS, fields, strict=True))
    return found
