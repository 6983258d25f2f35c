//! The README and the manual, as a reader would follow them.

mod examples;
mod nightly_script;
mod page;
mod reader;
mod runbooks;
mod shells;
