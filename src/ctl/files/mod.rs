//! Reading and writing files.
//!
//! `input` tells what a file is, and `sheet` reads a spreadsheet. A `record_file` holds a `record`
//! for each row, with the `remarks` about the whole. For `import`, they become a `directory`.

mod csv_writer;
pub mod data_folder;
pub mod directory;
mod entitlement;
mod garbling;
pub mod input;
mod limits;
mod lookup;
pub mod output;
pub mod path;
pub mod record;
mod record_file;
pub mod remarks;
pub mod sheet;

pub use csv_writer::CsvWriter;
pub use entitlement::Entitlement;
pub use lookup::Lookup;
pub use output::{Output, OutputFlag};
pub use record::{FileRecord, Reason};
pub use record_file::{DUPLICATE_USER, Form, RecordFile};
pub use remarks::Remarks;
