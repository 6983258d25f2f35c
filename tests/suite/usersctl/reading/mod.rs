//! How `update`, `import` and `absent` read a file.

mod good_files;
mod headers;
mod left_out;
mod lost_rows;
mod ordinary_files;
pub mod spreadsheets;
mod translations;
pub mod workbooks;
