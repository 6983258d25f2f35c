//! Which formulas were never calculated.
//!
//! A program that cannot calculate writes no result, or the same stand-in for each: 0 or empty
//! text. It gives itself away by asking Excel to calculate on opening, or by spelling its zero
//! `0.0`.

use std::collections::{HashMap, HashSet};

use super::position::{Area, Position};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Outcome {
    Zero,
    EmptyText,
    Other,
}

/// What a cell with a formula says in the XML.
#[derive(Default)]
pub struct Formula {
    /// The cell's type.
    pub kind: Option<String>,
    /// `None` if the cell has no element for it.
    pub result: Option<String>,
    /// The cells that it fills. Only the first has the formula.
    pub array: Option<Area>,
}

struct Suspect {
    area: Area,
    is_decimal_zero: bool,
}

#[derive(Default)]
pub struct Formulas {
    /// Excel drops this request when it saves.
    pub awaits_calculation: bool,
    /// Those whose result is 0 or FALSE.
    pub zeros: HashSet<Position>,
    without_result: Vec<Area>,
    suspects: Vec<Suspect>,
    outcomes_by_column: HashMap<u32, HashSet<Outcome>>,
}

impl Formulas {
    pub fn add(&mut self, position: Position, formula: Formula) {
        let area = formula.array.unwrap_or((position, position));
        let (kind, result) = match (formula.kind.as_deref(), formula.result.as_deref()) {
            (_, None) | (None | Some("n" | "b"), Some("")) => {
                self.without_result.push(area);
                return;
            }
            (kind, Some(result)) => (kind.unwrap_or("n"), result),
        };
        let is_zero = result.parse() == Ok(0.0);
        if is_zero && matches!(kind, "n" | "b") {
            self.zeros.insert(position);
        }
        let outcome = match kind {
            "n" if is_zero => Outcome::Zero,
            _ if result.is_empty() => Outcome::EmptyText,
            _ => Outcome::Other,
        };
        if outcome != Outcome::Other {
            self.suspects.push(Suspect {
                area,
                is_decimal_zero: result == "0.0",
            });
        }
        let outcomes = self.outcomes_by_column.entry(position.column).or_default();
        outcomes.insert(outcome);
    }

    /// Once the whole sheet is known: a 0 or empty text is real if another formula in its column
    /// has another result.
    pub fn not_calculated(&self) -> Vec<Area> {
        let mut areas = self.without_result.clone();
        for suspect in &self.suspects {
            let (first, _) = suspect.area;
            let outcomes = self.outcomes_by_column.get(&first.column);
            let are_all_alike = outcomes.is_some_and(|outcomes| outcomes.len() == 1);
            if are_all_alike && (self.awaits_calculation || suspect.is_decimal_zero) {
                areas.push(suspect.area);
            }
        }
        areas
    }
}
