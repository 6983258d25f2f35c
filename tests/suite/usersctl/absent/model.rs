//! Random lists with a known truth. A good one locks exactly its leavers, and `update` marks the same
//! people. With one damaged row, `absent` does that or warns.

use std::collections::BTreeSet;

use fastrand::Rng;
use regex::Regex;

use super::lists::{absent, locks};
use crate::support::*;

const USERS: usize = 12;

/// How one HR system says who has left.
#[derive(Clone, Copy)]
struct Dialect {
    header: &'static str,
    left: &'static [&'static str],
    current: &'static [&'static str],
    values: &'static [&'static str],
    /// What only `update` needs, since it refuses a word that no `--value` names.
    more_values: &'static [&'static str],
}

#[rustfmt::skip]
const DIALECTS: [Dialect; 6] = [
    Dialect { header: "Active", left: &["0"], current: &["1"], values: &["0=true", "1="], more_values: &[] },
    Dialect { header: "Enabled", left: &["False"], current: &["True"], values: &["false=true", "true="], more_values: &[] },
    Dialect { header: "Terminated", left: &["yes", "TRUE", "1"], current: &["no", "", "0"], values: &[], more_values: &[] },
    Dialect { header: "Has Left", left: &["Y", "yes"], current: &["N", "no"], values: &["Y=true"], more_values: &["N="] },
    Dialect { header: "Status", left: &["Gone"], current: &["Active", "Away"], values: &["Gone=true"], more_values: &["Active=", "Away="] },
    Dialect { header: "Code", left: &["3"], current: &["1", "2"], values: &["3=true"], more_values: &["1=", "2="] },
];

struct List {
    dialect: Dialect,
    /// The header, and then a row for each user.
    rows: Vec<Vec<String>>,
    leavers: BTreeSet<String>,
}

impl List {
    fn random(rng: &mut Rng) -> Self {
        let dialect = rng.choice(DIALECTS).unwrap();
        let mut header = ["User Name", "Title", "Reports", dialect.header];
        rng.shuffle(&mut header);
        let leavers = (0..rng.usize(..4)).map(|_| format!("u{}", rng.usize(..USERS)));
        let leavers: BTreeSet<String> = leavers.collect();
        let mut rows = Vec::new();
        for name in (0..USERS).map(|n| format!("u{n}")) {
            let words = match leavers.contains(&name) {
                true => dialect.left,
                false => dialect.current,
            };
            let cell = |column| match column {
                "User Name" => name.clone(),
                "Title" => rng.choice(["Clerk", "Buyer", ""]).unwrap().to_owned(),
                "Reports" => rng.u8(..4).to_string(),
                _ => (*rng.choice(words).unwrap()).to_owned(),
            };
            rows.push(header.map(cell).to_vec());
        }
        rng.shuffle(&mut rows);
        rows.insert(0, header.map(str::to_owned).to_vec());
        Self {
            dialect,
            rows,
            leavers,
        }
    }

    fn flags(&self, more_values: &[&str]) -> Vec<String> {
        let values = self.dialect.values.iter().chain(more_values);
        let values = values.map(|value| format!("--value=lockedOut:{value}"));
        let map = format!("--map={}=lockedOut", self.dialect.header);
        [map, "--strict".to_owned()]
            .into_iter()
            .chain(values)
            .collect()
    }

    fn declared_flags(&self) -> Vec<String> {
        let Dialect {
            header,
            left,
            current,
            ..
        } = self.dialect;
        let left = left.iter().map(|word| format!("--left={header}={word}"));
        let current = current
            .iter()
            .map(|word| format!("--current={header}={word}"));
        left.chain(current)
            .chain(["--strict", "--skip-unknown-users"].map(String::from))
            .collect()
    }

    /// The text after one of the harsher kinds of damage, or `None` where no reader could tell.
    fn harshly_damaged(&mut self, kind: usize, rng: &mut Rng) -> Option<String> {
        let column = self.rows[0]
            .iter()
            .position(|name| name == self.dialect.header)?;
        let good = self.text();
        let row = rng.usize(1..=USERS);
        match kind {
            0 if self.dialect.current.contains(&"") => return None,
            0 => self.rows[1..]
                .iter_mut()
                .for_each(|row| row[column].clear()),
            1 => self.rows[row][column] += rng.choice([".0", " (old)", "x"]).unwrap(),
            2 => self.rows[0][column] += " Now",
            3 => {
                // The row keeps its width, since a spreadsheet pads it.
                let position = rng.usize(..4);
                self.rows[row].remove(position);
                self.rows[row].push(String::new());
                let words = [self.dialect.left, self.dialect.current].concat();
                let lost_name = self.rows[0][position] == "User Name";
                let name_stays = !self.rows[0][position..].contains(&"User Name".to_owned());
                if words.contains(&self.rows[row][column].as_str()) && (lost_name || name_stays) {
                    return None;
                }
            }
            4 => {
                let start: usize = good.lines().take(row).map(|line| line.len() + 1).sum();
                let last_cell = start + good[start..].lines().next()?.rfind(',')?;
                return Some(good[..rng.usize(start + 1..=last_cell)].to_owned());
            }
            _ => {
                for row in &mut self.rows[1..] {
                    if row.iter().any(|cell| self.leavers.contains(cell)) {
                        row[column] = self.dialect.current[0].to_owned();
                    }
                }
                let tonight = if rng.bool() {
                    &good
                } else {
                    good.split_once('\n')?.1
                };
                return Some(self.text() + tonight);
            }
        }
        Some(self.text())
    }

    fn text(&self) -> String {
        self.rows.iter().map(|row| row.join(",") + "\n").collect()
    }

    /// The text, with one row that has gained a cell, lost one, or been spoilt by a spreadsheet.
    fn damaged(&mut self, rng: &mut Rng) -> String {
        let row = &mut self.rows[rng.usize(1..=USERS)];
        let position = rng.usize(..row.len());
        match rng.u8(..4) {
            0 => row.insert(
                position,
                rng.choice([" Sales", "0", "1"]).unwrap().to_owned(),
            ),
            1 => drop(row.remove(position)),
            2 => row.truncate(position.max(2)),
            _ => row[position] = "#N/A".to_owned(),
        }
        self.text()
    }
}

fn borrowed(flags: &[String]) -> Vec<&str> {
    flags.iter().map(String::as_str).collect()
}

#[tokio::test]
async fn a_list_locks_exactly_its_leavers_or_gets_a_warning_for_its_damage() {
    let stack = Stack::with_users(USERS).await;
    let marked = Regex::new(r"(u\d+): is locked out").unwrap();
    let locked = Regex::new(r#""userName":"(u\d+)""#).unwrap();
    let names = |pattern: &Regex, text: &str| -> BTreeSet<String> {
        pattern
            .captures_iter(text)
            .map(|found| found[1].to_owned())
            .collect()
    };
    let mut rng = Rng::with_seed(1);
    let mut stopped = 0;
    for _ in 0..60 {
        let mut list = List::random(&mut rng);
        let (good, flags) = (list.text(), list.flags(&[]));
        let found = locks(&stack, &[good.as_bytes()], &borrowed(&flags)).await;
        assert_eq!(BTreeSet::from_iter(found), list.leavers, "{good}");

        let for_update = list.flags(list.dialect.more_values);
        let for_update = [
            &borrowed(&for_update)[..],
            &["--dry-run", "--ignore-unknown"],
        ]
        .concat();
        let preview = stack.update(&good, &for_update).await.expect_success();
        assert_eq!(names(&marked, &preview), list.leavers, "{good}");

        let damaged = list.damaged(&mut rng);
        let run = absent(&stack, &[damaged.as_bytes()], &borrowed(&flags)).await;
        if run.succeeded() {
            assert_eq!(names(&locked, &run.stdout), list.leavers, "{damaged}");
        } else {
            stopped += 1;
        }
    }
    assert!((20..60).contains(&stopped), "{stopped}");
}

#[tokio::test]
async fn with_its_words_declared_a_damaged_list_is_right_or_gets_a_warning() {
    let stack = Stack::with_users(USERS).await;
    let mut rng = Rng::with_seed(2);
    let mut stopped = [0; 6];
    for kind in (0..6).cycle().take(72) {
        let mut list = List::random(&mut rng);
        let flags = list.declared_flags();
        let good = list.text()
            + rng
                .choice(["", "Total: 12\n", "Printed today,,,\n"])
                .unwrap();
        let found = locks(&stack, &[good.as_bytes()], &borrowed(&flags)).await;
        assert_eq!(BTreeSet::from_iter(found), list.leavers, "{good}");

        let Some(damaged) = list.harshly_damaged(kind, &mut rng) else {
            continue;
        };
        let run = absent(&stack, &[damaged.as_bytes()], &borrowed(&flags)).await;
        if run.succeeded() {
            let is_locked = |name: &String| run.stdout.contains(&format!("\"{name}\""));
            let locked = (0..USERS).map(|n| format!("u{n}")).filter(is_locked);
            assert_eq!(BTreeSet::from_iter(locked), list.leavers, "{damaged}");
        } else {
            stopped[kind] += 1;
        }
    }
    assert!(stopped.iter().all(|times| *times > 2), "{stopped:?}");
}
