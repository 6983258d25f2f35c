//! `usersctl absent`.

pub mod grace;
pub mod lists;
