//! Black-box tests of the two binaries.

#[path = "../support/mod.rs"]
mod support;

mod endpoint;
mod layers;
#[cfg(unix)]
mod manual;
mod released_formats;
mod stack;
mod usersctl;
