//! What a valid record, user and catalog are. Nothing here knows of HTTP or DynamoDB.

mod access;
mod catalog;
mod fault;
mod fields;
mod record;
pub mod text;
mod user;

pub use access::{Flag, Role, RoleType, Roles};
pub use catalog::{Catalog, Codes};
pub use fault::{Fault, Shortlist};
pub use fields::Fields;
#[cfg(feature = "cli")]
pub use fields::MAX_CODE_CHARS;
pub use record::{Record, cross_check};
pub use user::{Change, Stamp, User, Value};
