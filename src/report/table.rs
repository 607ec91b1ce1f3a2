//! Aligned columns of text.

use std::fmt;

#[derive(Clone, Copy)]
pub(crate) enum Align {
    Left,
    Right,
}

#[derive(Clone)]
pub(crate) struct Table {
    align: Align,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(align: Align, headings: &[&str]) -> Self {
        Self { align, rows: vec![headings.iter().map(|&heading| heading.to_owned()).collect()] }
    }

    /// A row may be short. A cell past the last heading follows the row as it is.
    pub fn row(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }

    /// The headings and the rows, all of one length. Cells past the last heading count if any has text.
    pub(super) fn squared(&self) -> (Vec<&str>, Vec<Vec<&str>>) {
        let used =
            |row: &Vec<String>| row.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let columns = self.rows.iter().map(used).fold(self.rows[0].len(), usize::max);
        let mut rows = self.rows.iter().map(|row| {
            (0..columns).map(|column| row.get(column).map_or("", String::as_str)).collect::<Vec<_>>()
        });
        (rows.next().unwrap_or_default(), rows.collect())
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.rows
                .iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.chars().count())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        for row in &self.rows {
            let pad = |(column, cell): (usize, &String)| {
                let width = widths.get(column).copied().unwrap_or(0);
                match self.align {
                    Align::Left => format!("{cell:<width$}"),
                    Align::Right => format!("{cell:>width$}"),
                }
            };
            let cells: Vec<String> = row.iter().enumerate().map(pad).collect();
            writeln!(f, "{}", cells.join("  ").trim_end())?;
        }
        Ok(())
    }
}
