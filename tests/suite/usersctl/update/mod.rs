//! `usersctl update`.

mod interruptions;
pub mod preview_and_write;
mod reports;
mod scheduled;
pub mod undo_file;
mod undo_file_model;
