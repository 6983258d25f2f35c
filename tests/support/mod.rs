//! The real binaries, between a Lambda Runtime API and an embedded DynamoDB on loopback.

// The tests and the benchmark each use a part of this.
#![allow(dead_code, unused_imports)]

mod answer;
mod app;
mod data;
mod function;
mod gateway;
mod http;
mod proxy;
mod relay;
mod spec;
mod stack;
mod table;
mod tls;
mod tokens;

pub use answer::{Answer, failure};
pub use app::{App, READING, Run, Started, aws_variables, usersctl};
pub use data::*;
pub use function::{Function, isolated, peak_megabytes};
pub use gateway::{Fate, Gateway, PausedWrite, Sent};
pub use http::{send, serve};
pub use proxy::{Call, Proxy, Reply, error_with_message, first_attempts};
pub use relay::{Death, Relay};
pub use spec::{OPENAPI, conforms, read_yaml};
#[cfg(unix)]
pub use stack::run_in_shell;
pub use stack::{Stack, assert_private};
pub use table::{TABLE, Table};
pub use tls::tls_for_localhost;
pub use tokens::{AUDIENCE, ISSUER, KEY, Signer, claims};
