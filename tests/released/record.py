"""Records the workspace's public items in crates/, as Rust that compiles only while they stay.

An item that is not yet recorded must be listed in new.txt. Run this at a release, once `make test`
passes. It then empties that list. `make lint` runs it with --check, which writes nothing.
"""

import argparse
import re
import subprocess
from pathlib import Path

from rustdoc import document_workspace, exports, root_of
from surface import SETTINGS, is_open, names_in, objections, public_items
from syntax import Json, Scope, angled, tagged

HERE = Path(__file__).resolve().parent
# Traits that cannot be named on stable Rust, and traits that belong to a type's private side.
UNSTABLE = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
UNPROMISED = UNSTABLE | {"Drop", "RefUnwindSafe", "Unpin", "UnwindSafe"}


def public_paths(crates: list[Json]) -> dict[str, str]:
    paths: dict[str, str] = {}
    for crate in crates:
        root = root_of(crate)
        for path, identifier in exports(crate, root):
            if str(identifier) in crate["index"]:
                defined = "::".join(crate["paths"][str(identifier)]["path"])
                paths.setdefault(defined, f"{root['name']}::{path}")
    return paths


class Recorder:
    """Writes the checks of one crate."""

    def __init__(self, crate: Json, public: dict[str, str]) -> None:
        self.crate = crate
        self.public = public
        self.checks: list[str] = []
        self.labels: set[str] = set()

    def item(self, identifier: int) -> Json:
        item: Json = self.crate["index"][str(identifier)]
        return item

    def is_hidden(self, path: Json) -> bool:
        defined = "::".join(self.crate["paths"][str(path["id"])]["path"])
        return defined.startswith("haps") and defined not in self.public

    def scope(self, *generics: Json, self_type: str = "Self") -> Scope:
        scope = Scope(self.crate, self.public, self_type=self_type)
        for each in generics:
            scope.declare(each)
        return scope

    def label(self, path: str) -> str:
        """A name for a check of `path` that no other check has."""
        words = re.findall(r"[A-Z]?[a-z0-9]+|[A-Z]+", re.sub(r"<[^<>]*>(?=>|$)", "", path))
        label = "_".join(["check", *words]).lower()
        while label in self.labels:
            label += "_too"
        self.labels.add(label)
        return label

    def check(self, path: str, scope: Scope, body: str, arguments: str = "") -> None:
        generics = scope.generics
        head = f"fn {self.label(path)}{generics.parameters()}({arguments}){generics.where()}"
        self.checks.append(f"{head} {{ {body} }}")

    def source(self) -> str:
        root = root_of(self.crate)
        paths = sorted(exports(self.crate, root))
        first_paths: dict[int, str] = {}
        for path, identifier in paths:
            if str(identifier) in self.crate["index"]:
                first = first_paths.setdefault(identifier, path)
                self.export(path, self.item(identifier), first)
        self.implementations()
        names = sorted({path.split("::")[0] for path, _ in paths})
        imports = f"use {root['name']}::{{{', '.join(names)}}};\n\nuse crate::*;\n\n"
        return imports + "\n".join(self.checks) + "\n"

    def export(self, path: str, item: Json, first_path: str) -> None:
        kind, content = tagged(item["inner"])
        if kind == "function":
            self.function(path, content, self.scope())
        elif kind in ("constant", "static"):
            self.value(path, content, self.scope(), is_constant=kind == "constant")
        elif kind == "trait":
            self.trait(path, content)
        elif kind in ("struct", "enum", "type_alias"):
            scope = self.scope(content["generics"])
            arguments = scope.generics.parameters()
            if path != first_path:
                body = f"type_of(&value).is::<{first_path}{arguments}>();"
            elif kind == "struct":
                body = self.struct(path, item, scope)
            elif kind == "enum":
                body = self.enum(path, item, scope)
            else:
                body = f"type_of(&value).is::<{scope.type(content['type'])}>();"
            if body:
                self.check(path, scope, body, f"value: {path}{arguments}")
        else:
            raise NotImplementedError(f"the {kind} {path}")

    def value(self, path: str, content: Json, scope: Scope, is_constant: bool) -> None:
        scope.elided = "'static"
        value = f"const {{ {path} }}" if is_constant else path
        self.check(path, scope, f"type_of(&{value}).is::<{scope.type(content['type'])}>();")

    def function(self, path: str, function: Json, scope: Scope) -> None:
        """Takes the function as a pointer, which holds it to its exact types."""
        inherited = len(scope.generics.types)
        scope.declare(function["generics"])
        own_types = scope.generics.types[inherited:]
        callee = f"{path}::{angled(own_types)}" if own_types else path
        arguments, output = function["sig"]["inputs"], function["sig"]["output"]
        scope.in_argument = True
        inputs = [scope.type(argument) for _, argument in arguments]
        scope.in_argument = False

        # A pointer has no `self` from which its result could take an elided lifetime.
        if arguments and arguments[0][0] == "self" and inputs[0].startswith("& "):
            scope.elided = "'this"
        result = scope.returning(output)
        # An `impl Trait` may hold on to the first argument, whose lifetime then needs a name too.
        is_opaque = "impl " in result
        is_borrowed = "'this" in result or (is_opaque and "".join(inputs).startswith("& "))
        binder = ["'this"] if is_borrowed else []
        if binder:
            inputs[0] = inputs[0].replace("&", "&'this", 1)
        pointer = f"fn({', '.join(inputs)}){' -> _' if is_opaque else result}"
        generics = scope.generics
        if is_opaque or function["header"]["is_const"]:
            # Only a call shows what an `impl Trait` can do, or that a function is `const`.
            generics.lifetimes += binder
            names = [f"a{index}" for index in range(len(inputs))]
            typed = ", ".join(map(": ".join, zip(names, inputs, strict=True)))
            self.checks.append(
                f"{'const ' if function['header']['is_const'] else ''}fn {self.label(path)}"
                f"{generics.parameters()}({typed}){result}{generics.where()}"
                f"{{ let _: {pointer} = {callee}; {callee}({', '.join(names)}) }}"
            )
            return
        pointer = f"for{angled(binder)} {pointer}" if binder else pointer
        if generics.parameters():
            self.check(path, scope, f"let _: {pointer} = {callee};")
        else:
            self.checks.append(f"const _: {pointer} = {callee};")

    def destructure(self, path: str, item: Json, scope: Scope) -> tuple[str, str]:
        """A pattern for a struct or a variant, and the checks of the fields that it binds.

        The pattern has `..` only where a user's must, so elsewhere a new field breaks it.
        """
        shape = tagged(item["inner"])[1]["kind"]
        if shape in ("unit", "plain"):
            return path, ""
        kind, content = tagged(shape)
        is_tuple = kind == "tuple"
        can_grow = is_open(item)
        identifiers = content if is_tuple else content["fields"]
        parts, checks = [], ""
        for field in [self.item(each) for each in identifiers if each is not None]:
            name = f"field_{field['name']}" if is_tuple else field["name"]
            parts.append(f"{field['name']}: {name}" if is_tuple and can_grow else name)
            checks += f"type_of(&{name}).is::<{scope.type(field['inner']['struct_field'])}>();"
        if can_grow:
            return (f"{path} {{ {', '.join([*parts, '..'])} }}" if parts else ""), checks
        fields = ", ".join(parts)
        return (f"{path}({fields})" if is_tuple else f"{path} {{ {fields} }}"), checks

    def struct(self, path: str, item: Json, scope: Scope) -> str:
        pattern, checks = self.destructure(path, item, scope)
        if pattern == path:
            return f"let _ = [value, {path}];"
        return f"let {pattern} = value; {checks}" if pattern else ""

    def enum(self, path: str, item: Json, scope: Scope) -> str:
        variants = [self.item(identifier) for identifier in item["inner"]["enum"]["variants"]]
        is_plain = all(variant["inner"]["variant"]["kind"] == "plain" for variant in variants)
        can_grow = "non_exhaustive" in item["attrs"] or (is_plain and path.startswith(SETTINGS))
        arms, number = [], 0
        for variant in variants:
            name = f"{path}::{variant['name']}"
            pattern, checks = self.destructure(name, variant, scope)
            if is_plain and not can_grow:
                # `as` and a derived order both show a variant's number.
                given = variant["inner"]["variant"]["discriminant"]
                number = int(given["value"]) if given else number
                self.checks.append(f"const _: () = assert!({name} as isize == {number});")
                number += 1
            arms.append(f"{pattern or name + ' { .. }'} => {{ {checks} }}")
        return f"match value {{ {' '.join(arms)} {'_ => {}' if can_grow else ''} }}"

    def member(self, owner: str, member: Json, scope: Scope) -> None:
        kind, content = tagged(member["inner"])
        path = f"{owner}::{member['name']}"
        if kind == "function":
            self.function(path, content, scope)
        elif kind == "assoc_const":
            self.value(path, content, scope, is_constant=True)
        else:
            raise NotImplementedError(f"the {kind} {path}")

    def trait(self, path: str, trait: Json) -> None:
        """Uses the trait as a caller does, then implements it with only what it required."""
        scope = self.scope(trait["generics"])
        name = path + scope.generics.parameters()
        required = []
        for member in map(self.item, trait["items"]):
            caller = self.scope(trait["generics"], self_type="This")
            caller.generics.types.append("This")
            caller.generics.predicates.append(f"This: {name}")
            self.member(f"<This as {name}>", member, caller)
            required.append(self.stand_in(member))
        if trait["is_dyn_compatible"]:
            self.check(path, scope, "", f"_: &dyn {name}")
        parameters = scope.generics.parameters("This")
        supertraits = [f"Self: {scope.bounds(trait['bounds'])}"] if trait["bounds"] else []
        self.checks.append(
            f"impl{parameters} {name} for Foreign<This>{scope.generics.where(*supertraits)}"
            f"{{ {' '.join(required)} }}"
        )
        if trait["bounds"]:
            bounds = scope.bounds(trait["bounds"])
            scope.generics.types.append("This")
            scope.generics.predicates.append(f"This: {name}")
            self.implements("This", scope.generics.parameters(), scope.generics.where(), [bounds])

    def stand_in(self, member: Json) -> str:
        """A trait's member as an implementer writes it, or nothing if it has a default."""
        kind, content = tagged(member["inner"])
        if kind == "assoc_const":
            declaration = f"const {member['name']}: {self.scope().type(content['type'])}"
            return "" if content["value"] else f"{declaration} = unreachable!();"
        if content["has_body"]:
            return ""
        scope = self.scope(content["generics"])
        inputs = [
            f"{'self' if name == 'self' else '_'}: {scope.type(argument)}"
            for name, argument in content["sig"]["inputs"]
        ]
        return (
            f"fn {member['name']}{scope.generics.parameters()}({', '.join(inputs)})"
            f"{scope.returning(content['sig']['output'])}{scope.generics.where()}"
            "{ unreachable!() }"
        )

    def implements(self, subject: str, parameters: str, where: str, traits: list[str]) -> None:
        # Beside a subtrait, the compiler cannot settle a bound such as `Add<Output = f64>`.
        alone = [[name] for name in sorted(traits) if " = " in name]
        together = sorted(name for name in traits if " = " not in name)
        for bounds in filter(None, [together, *alone]):
            self.checks.append(
                f"const _: () = {{ trait Has{parameters}: Sized + {' + '.join(bounds)} {{}} "
                f"impl{parameters} Has{parameters} for {subject}{where} {{}} }};"
            )

    def implementations(self) -> None:
        blocks = [item for item in self.crate["index"].values() if "impl" in item["inner"]]
        traits: dict[tuple[str, str, str], list[str]] = {}
        for item in sorted(blocks, key=lambda item: item["id"]):
            block = item["inner"]["impl"]
            if item["crate_id"] != 0 or block["blanket_impl"] or block["is_negative"]:
                continue
            # Rustdoc keeps the blocks of a type whose only export is hidden.
            if "resolved_path" in block["for"] and self.is_hidden(block["for"]["resolved_path"]):
                continue
            members = [self.item(identifier) for identifier in block["items"]]
            if block["trait"] is None:
                for member in members:
                    scope = self.scope_of(block)
                    subject = scope.self_type
                    self.member(f"<{subject}>" if "<" in subject else subject, member, scope)
            elif block["trait"]["path"].split("::")[-1] not in UNPROMISED:
                scope = self.scope_of(block)
                types = [
                    f"{member['name']} = {scope.type(member['inner']['assoc_type']['type'])}"
                    for member in members
                    if "assoc_type" in member["inner"]
                ]
                key = scope.self_type, scope.generics.parameters(), scope.generics.where()
                traits.setdefault(key, []).append(scope.path(block["trait"], *types))
        for (subject, parameters, where), names in sorted(traits.items()):
            self.implements(subject, parameters, where, names)

    def scope_of(self, block: Json) -> Scope:
        scope = self.scope(block["generics"])
        scope.self_type = scope.type(block["for"]).replace("'_", "'own")
        if "'own" in scope.self_type:
            scope.generics.lifetimes.append("'own")
        return scope


def write_checks(crates: list[Json], folder: Path, origin: str) -> None:
    public = public_paths(crates)
    sources = {
        root_of(crate)["name"].removeprefix("haps_"): Recorder(crate, public).source()
        for crate in crates
    }
    sources["mod"] = "".join(f"mod {name};\n" for name in sorted(sources))
    folder.mkdir(exist_ok=True)
    for name, source in sources.items():
        (folder / f"{name}.rs").write_text(f"// {origin}\n\n{source}")
    subprocess.run(["rustfmt", "--edition=2024", folder / "mod.rs"], check=True)


def check(crates: list[Json], folder: Path) -> None:
    """Exits with every reason why the lists in `folder` do not allow these public items."""
    recorded, listed = (names_in(folder / name) for name in ("recorded.txt", "new.txt"))
    if reasons := objections(public_items(crates), recorded, listed):
        raise SystemExit("\n".join(reasons))


def record(crates: list[Json], folder: Path, commit: str) -> None:
    check(crates, folder)
    origin = f"@generated by record.py from commit {commit}. Do not edit."
    write_checks(crates, folder / "crates", origin)
    names = "".join(f"{name}\n" for name in sorted(public_items(crates)))
    (folder / "recorded.txt").write_text(f"# {origin}\n{names}")
    lines = (folder / "new.txt").read_text().splitlines(keepends=True)
    (folder / "new.txt").write_text("".join(line for line in lines if line.startswith("#")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="check the lists, and write nothing")
    if parser.parse_args().check:
        check(document_workspace(HERE), HERE)
    else:
        commit = subprocess.check_output("git rev-parse --short HEAD".split(), cwd=HERE, text=True)
        record(document_workspace(HERE), HERE, commit.strip())


if __name__ == "__main__":
    main()
