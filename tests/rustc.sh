#!/bin/sh
# The RUSTC_WRAPPER of `make test`. A crate's unit tests compile the crate a second time, and optimising
# that takes far longer than they run. A Cargo profile cannot tell them from the crate itself.
case " $* " in
    *"/lib.rs "*" --test "*) exec "$@" -C opt-level=0 -C debug-assertions=off ;;
    *) exec "$@" ;;
esac
