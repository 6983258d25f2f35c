//! `usersctl absent`.

mod declared;
pub mod grace;
pub mod lists;
mod model;
mod reading;
