//! What is deployed.

pub mod template;
