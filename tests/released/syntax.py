"""Types, bounds and generics of rustdoc's JSON, as Rust that compiles outside their crate."""

from dataclasses import dataclass, field
from typing import Any

Json = dict[str, Any]

STANDARD = {"std", "core", "alloc"}
PRELUDE = set(
    "AsRef Box Clone Copy Default Eq Fn FnMut FnOnce From FromIterator Into IntoIterator Iterator "
    "Option Ord PartialEq PartialOrd Send Sized String Sync Vec".split()
)
# Crates whose items we reach through another.
FACADES = {
    "serde_core": "serde",
    "chacha20": "rand::rngs",
    "arrow_array": "arrow::array",
    "arrow_schema": "arrow::datatypes",
}
# Items that their crate does not export at its root.
NESTED = {"DeserializeOwned": "serde::de::DeserializeOwned"}


def tagged(value: Json) -> tuple[str, Any]:
    """The variant and the content of one of rustdoc's enums."""
    ((kind, content),) = value.items()
    return kind, content


def angled(parts: list[str]) -> str:
    return f"<{', '.join(parts)}>" if parts else ""


@dataclass
class Generics:
    lifetimes: list[str] = field(default_factory=list)
    types: list[str] = field(default_factory=list)
    predicates: list[str] = field(default_factory=list)

    def parameters(self, *more: str) -> str:
        return angled([*self.lifetimes, *self.types, *more])

    def where(self, *more: str) -> str:
        predicates = [*self.predicates, *more]
        return f" where {', '.join(predicates)}" if predicates else ""


@dataclass
class Scope:
    """Writes the types of one item, and gathers the generics that they need."""

    crate: Json
    # The public path of each of the workspace's items, by the path where it is defined.
    public: dict[str, str]
    generics: Generics = field(default_factory=Generics)
    self_type: str = "Self"
    # The name to give to an elided lifetime.
    elided: str | None = None
    # Whether `impl Trait` is an argument's, and so becomes a type parameter.
    in_argument: bool = False

    def declare(self, generics: Json) -> None:
        for parameter in generics["params"]:
            name = parameter["name"]
            kind, content = tagged(parameter["kind"])
            if kind == "lifetime":
                self.generics.lifetimes.append(name)
                self.generics.predicates += [f"{name}: {other}" for other in content["outlives"]]
            elif kind != "type":
                raise NotImplementedError(f"the {kind} parameter {name}")
            elif not content["is_synthetic"]:
                self.generics.types.append(name)
                self.require(name, content["bounds"])
        for predicate in generics["where_predicates"]:
            content = predicate["bound_predicate"]
            self.require(self.type(content["type"]), content["bounds"])

    def require(self, subject: str, bounds: list[Json]) -> None:
        if bounds:
            self.generics.predicates.append(f"{subject}: {self.bounds(bounds)}")

    def bounds(self, bounds: list[Json]) -> str:
        written = []
        for kind, content in map(tagged, bounds):
            if kind == "trait_bound":
                maybe = "?" if content["modifier"] == "maybe" else ""
                written.append(maybe + self.trait(content))
            elif kind == "outlives":
                written.append(self.lifetime(content))
            else:
                raise NotImplementedError(f"a bound of the kind {kind}")
        return " + ".join(written)

    def trait(self, bound: Json) -> str:
        binder = angled([parameter["name"] for parameter in bound["generic_params"]])
        return (f"for{binder} " if binder else "") + self.path(bound["trait"])

    def lifetime(self, name: str | None) -> str:
        return (self.elided or name or "") if name in (None, "'_") else str(name)

    def name(self, identifier: int) -> str:
        defined = self.crate["paths"][str(identifier)]["path"]
        crate, name = defined[0], defined[-1]
        if crate.startswith("haps_"):
            own = self.crate["index"][str(self.crate["root"])]["name"]
            return self.public["::".join(defined)].removeprefix(f"{own}::")
        if crate in STANDARD:
            return str(name) if name in PRELUDE else f"std::{defined[1]}::{name}"
        return NESTED.get(name, f"{FACADES.get(crate, crate)}::{name}")

    def path(self, path: Json, *constraints: str) -> str:
        name = self.name(path["id"])
        if path["args"] is None:
            return name + angled(list(constraints))
        kind, content = tagged(path["args"])
        if kind == "parenthesized":
            return name + self.call(content["inputs"], content["output"])
        arguments = [self.argument(argument) for argument in content["args"]]
        for constraint in content["constraints"]:
            value = self.type(constraint["binding"]["equality"]["type"])
            arguments.append(f"{constraint['name']} = {value}")
        return name + angled([*arguments, *constraints])

    def argument(self, argument: Json) -> str:
        kind, content = tagged(argument)
        return self.lifetime(content) if kind == "lifetime" else self.type(content)

    def call(self, inputs: list[Json], output: Json | None) -> str:
        """The `(A, B) -> C` of a closure or a function pointer, whose elisions are its own."""
        outer, self.elided = self.elided, None
        written = f"({', '.join(map(self.type, inputs))}){self.returning(output)}"
        self.elided = outer
        return written

    def returning(self, output: Json | None) -> str:
        return f" -> {self.type(output)}" if output else ""

    def type(self, value: Json) -> str:
        kind, content = tagged(value)
        match kind:
            case "primitive":
                return str(content)
            case "generic":
                return self.self_type if content == "Self" else str(content)
            case "resolved_path":
                return self.path(content)
            case "slice":
                return f"[{self.type(content)}]"
            case "array":
                return f"[{self.type(content['type'])}; {content['len']}]"
            case "tuple":
                return "(" + "".join(f"{self.type(part)}, " for part in content) + ")"
            case "borrowed_ref":
                target = self.type(content["type"])
                if "dyn_trait" in content["type"] and " + " in target:
                    target = f"({target})"
                mutable = "mut " if content["is_mutable"] else ""
                return f"&{self.lifetime(content['lifetime'])} {mutable}{target}"
            case "dyn_trait":
                parts = [self.trait(bound) for bound in content["traits"]]
                parts += [self.lifetime(content["lifetime"])] if content["lifetime"] else []
                return "dyn " + " + ".join(parts)
            case "function_pointer":
                signature = content["sig"]
                inputs = [argument for _, argument in signature["inputs"]]
                return "fn" + self.call(inputs, signature["output"])
            case "qualified_path":
                owner, trait = self.type(content["self_type"]), content["trait"]
                return f"<{owner} as {self.name(trait['id'])}>::{content['name']}"
            case "impl_trait" if self.in_argument:
                name = f"Impl{len(self.generics.types)}"
                self.generics.types.append(name)
                self.require(name, content)
                return name
            case "impl_trait":
                return f"impl {self.bounds(content)}"
        raise NotImplementedError(f"a type of the kind {kind}")
