//! What earlier releases stored still opens. The JSON files here are as those releases wrote them,
//! and must never be edited.

mod absent_memory;
mod tables;
mod undo_files;
