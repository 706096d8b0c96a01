//! A downstream program that uses every released public item. It passes by compiling.
//!
//! An error here means that a change breaks such programs: put the item back as it was, and add a
//! new one beside it. `make lint` refuses a new public item until `new.txt` lists it, unless it is
//! a field or a choice in `haps_scenario::settings`.
//! The files in `crates/` are written by `record.py`, at a release and at no other time.

#![allow(dead_code, deprecated, unused_imports, unreachable_patterns, clippy::all)]

mod crates;

use std::marker::PhantomData;

/// `type_of(&value).is::<T>()` compiles only if the type is `T`. A `let` would also take a type
/// that coerces to `T`.
fn type_of<T>(_: &T) -> TypeOf<T> {
    TypeOf(PhantomData)
}

struct TypeOf<T>(PhantomData<T>);

impl<T> TypeOf<T> {
    fn is<U: Same<T>>(self) {}
}

trait Same<T> {}

impl<T> Same<T> for T {}

/// Stands for a user's type, of which nothing is known, when a released trait is implemented.
struct Foreign<T>(T);
