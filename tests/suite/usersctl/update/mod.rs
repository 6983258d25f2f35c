//! `usersctl update`.

mod interruptions;
pub mod preview_and_write;
mod reports;
mod scheduled;
pub mod way_back;
mod way_back_model;
