//! The function, through Lambda's Runtime API.

pub mod auth;
mod bodies;
mod connections;
mod emails;
mod faults;
mod fields;
mod gateway;
pub mod held_requests;
mod invisible_characters;
mod key_server;
mod logs;
mod model;
mod nulls;
mod openapi;
mod preconditions;
mod providers;
pub mod races;
mod reference;
mod role_lists;
mod show_values;
mod sizes;
mod strict;
