//! What is deployed.

mod template;
