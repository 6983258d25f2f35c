//! `PUT /users`: bulk user updates on AWS Lambda and DynamoDB.
//!
//! A request passes through the modules once, in this order:
//!
//! | module   | job                                                        |
//! |----------|------------------------------------------------------------|
//! | `api`    | the gateway's event in, the report out                     |
//! | `auth`   | who is calling, and whether they may                       |
//! | `decode` | bytes to records                                           |
//! | `rules`  | what a valid record, user and catalog are, and each error  |
//! | `apply`  | the loop: read, plan, write, until every record is settled |
//! | `plan`   | records and stored state to outcomes and writes; pure      |
//! | `store`  | DynamoDB                                                   |
//!
//! `ctl` is `usersctl`. It depends on the rest, and nothing depends on it.
//!
//! These words have one meaning throughout the code:
//!
//! - A **record** is what a caller sends for one user.
//! - A **path** names a field of a record, such as `name.firstName`.
//! - Text is **folded** when it is put in lower case, to compare it.
//! - A user's **key** is their folded `userName`, and an **address** is a folded email.
//! - A **claim** is the item in the table that reserves an address for one user. (In `auth`, it is
//!   a field of a token.)
//! - A user's **access** is their roles, program admin role, flags and lock.
//! - A record is **held** when a limit keeps it from being written.
//! - A **mark** is random text that a request stores on each user whom it writes.
//! - A history entry is **parked** while it is stored on its user, and not in an item of its own.

// Tests may panic; the code that input reaches may not.
#![cfg_attr(
    not(test),
    warn(
        clippy::expect_used,
        clippy::indexing_slicing,
        clippy::panic,
        clippy::string_slice,
        clippy::unwrap_used
    )
)]

mod api;
mod apply;
mod auth;
#[cfg(feature = "cli")]
mod ctl;
mod decode;
mod function;
mod http_client;
mod logging;
mod meter;
mod moment;
mod plan;
mod rules;
mod settings;
mod store;
mod text;

#[cfg(feature = "cli")]
pub use ctl::run_usersctl;
pub use function::run_function;
