"""The names of the public items, and the rules by which they may change."""

from collections.abc import Iterator
from pathlib import Path

from rustdoc import exports, root_of
from syntax import Json, tagged

# A new key may add a field to the structs of this module, or a choice to its enums.
SETTINGS = "settings::"
NEW = "tests/released/new.txt"


def is_open(item: Json) -> bool:
    """Whether a struct or a variant can get another field, and break no program that uses it."""
    shape = tagged(item["inner"])[1]["kind"]
    if "non_exhaustive" in item["attrs"]:
        return True
    if shape in ("unit", "plain"):
        return False
    kind, content = tagged(shape)
    return None in content if kind == "tuple" else bool(content["has_stripped_fields"])


def parts_of(item: Json) -> list[int]:
    """The public fields of a struct or a variant, or the variants of an enum."""
    kind, content = tagged(item["inner"])
    if kind == "enum":
        return list(content["variants"])
    if kind not in ("struct", "variant") or content["kind"] in ("unit", "plain"):
        return []
    shape, fields = tagged(content["kind"])
    fields = fields if shape == "tuple" else fields["fields"]
    return [field for field in fields if field is not None]


def with_members(crate: Json, name: str, item: Json) -> Iterator[tuple[str, Json]]:
    """An item, and all that is named through it. A field's name follows a dot."""
    yield name, item
    kind, content = tagged(item["inner"])
    defined = "::".join(crate["paths"].get(str(item["id"]), {}).get("path", []))
    members = [] if defined.startswith(f"haps_scenario::{SETTINGS}") else parts_of(item)
    if kind == "trait":
        members += content["items"]
    elif kind in ("struct", "enum"):
        blocks = [crate["index"][str(block)]["inner"]["impl"] for block in content["impls"]]
        members += [member for block in blocks if not block["trait"] for member in block["items"]]
    for member in (crate["index"][str(identifier)] for identifier in members):
        joint = "." if "struct_field" in member["inner"] else "::"
        yield from with_members(crate, name + joint + member["name"], member)


def public_items(crates: list[Json]) -> dict[str, Json | None]:
    """Each item under each of its names, or `None` if it comes from another crate."""
    items: dict[str, Json | None] = {}
    for crate in crates:
        root = root_of(crate)
        for path, identifier in exports(crate, root):
            name, item = f"{root['name']}::{path}", crate["index"].get(str(identifier))
            items.update(with_members(crate, name, item) if item else [(name, None)])
    return items


def names_in(file: Path) -> set[str]:
    lines = (line.partition("#")[0].strip() for line in file.read_text().splitlines())
    return set(filter(None, lines))


def objections(items: dict[str, Json | None], recorded: set[str], listed: set[str]) -> list[str]:
    """An error's text for each rule that the public `items` break."""
    new = items.keys() - recorded
    structs = {name: item for name in new if (item := items[name]) and "struct" in item["inner"]}
    released = [items.get(name) for name in recorded]
    rules = [
        (
            recorded - items.keys(),
            "these released items are gone or hidden",
            "put them back, with #[deprecated] if they should no longer be used",
        ),
        (
            new - listed,
            "these public items are neither recorded nor listed",
            f"make them private or #[doc(hidden)], or list in {NEW} those that users need",
        ),
        (
            {name for name, item in structs.items() if not is_open(item) and item not in released},
            "these new structs could never get another field",
            "give each a private field or #[non_exhaustive]",
        ),
        (listed - new, "these listed names are not new public items", f"remove them from {NEW}"),
    ]
    return [
        "\n".join([f"error: {cause}:", *(f"    {name}" for name in sorted(names)), f"  = {cure}"])
        for names, cause, cure in rules
        if names
    ]
