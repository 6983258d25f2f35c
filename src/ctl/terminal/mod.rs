//! What a person sees: lines, progress and questions.

mod print;
mod progress;
mod prompt;
mod shell;
mod words;

pub use print::{print_line, print_note, print_warning};
pub use progress::progress_bar;
pub use prompt::{Interrupts, can_ask, confirm};
pub use shell::{Shell, quote_for_shell, shell_command};
pub use words::{count, count_rows_by_text, list_ends, list_few, list_quoted, list_some, numbered};
