//! `usersctl absent`.

pub mod grace;
pub mod lists;
mod model;
mod reading;
