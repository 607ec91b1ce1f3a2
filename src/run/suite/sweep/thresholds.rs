//! Where the rows of a sweep start to reject, and the law of that over a family.

use super::axis::{Axis, FAMILY_SIZE};
use super::record::{Cell, Panel, Place, Row, SizeLaw, State};
use crate::spec::formula;

/// The sizes of a log-p-value that L'Ecuyer, Simard and Wegenkittl take as suspect and as decisive.
const SUSPECT: i64 = 2;
const DECISIVE: i64 = 14;
/// Two points always fit a line.
const FEWEST_ROWS: usize = 3;

/// `size` is the parameter that the columns set, if they are sizes.
pub(super) fn panels(axes: &[Axis], size: Option<&str>, cells: &[Cell]) -> Vec<Panel> {
    let [.., rows, columns] = axes else { unreachable!("generators and tests are always axes") };
    let (width, is_family) = (columns.values.len(), size.is_some() && rows.name == FAMILY_SIZE);
    let panel = |cells: &[Cell]| {
        let rows: Vec<Row> = cells.chunks(width).map(|cells| row(cells, size)).collect();
        let from = |least| is_family.then(|| first_column(columns, cells, least)).flatten();
        Panel {
            at: without_last(&cells[0].at, 2),
            suspect_from: from(SUSPECT),
            decisive_from: from(DECISIVE),
            law: is_family.then(|| fit(&rows)).flatten(),
            rows,
        }
    };
    cells.chunks(width * rows.values.len()).map(panel).collect()
}

fn without_last(place: &Place, axes: usize) -> Place {
    place.clone().into_iter().take(place.len() - axes).collect()
}

fn row(cells: &[Cell], size: Option<&str>) -> Row {
    let size_of = |cell: &Cell| {
        let (size, result) = (size?, cell.result.as_ref().filter(|_| cell.state == State::Done)?);
        Some(result.params.get(size).and_then(|size| size.as_u64()).unwrap_or(result.samples))
    };
    let rejecting = cells.iter().enumerate().filter(|(_, cell)| cell.rejects());
    let least = rejecting.filter_map(|(column, cell)| Some((size_of(cell)?, column))).min();
    let below = least.and_then(|(least, column)| {
        let neighbours = cells.iter().enumerate().filter(|(other, _)| other.abs_diff(column) == 1);
        neighbours.filter_map(|(_, cell)| size_of(cell)).filter(|&size| size < least).max()
    });
    Row { at: without_last(&cells[0].at, 1), least: least.map(|(size, _)| size), below }
}

fn first_column(columns: &Axis, cells: &[Cell], least: i64) -> Option<f64> {
    let width = columns.values.len();
    let has_most = |&(column, _): &(usize, &String)| {
        let reaches = |row: &&[Cell]| row[column].log_p.is_some_and(|log_p| log_p.abs() >= least);
        2 * cells.chunks(width).filter(reaches).count() > cells.len() / width
    };
    columns
        .values
        .iter()
        .enumerate()
        .filter(has_most)
        .filter_map(|(_, value)| formula::real(value))
        .reduce(f64::min)
}

/// By least squares, to the rows whose threshold lies between two of their sizes.
fn fit(rows: &[Row]) -> Option<SizeLaw> {
    let log2 = |size: u64| libm::log2(size as f64);
    let point = |row: &Row| Some([formula::real(&row.at[FAMILY_SIZE])?, log2(row.least?), log2(row.below?)]);
    let points: Vec<[f64; 3]> = rows.iter().filter_map(point).collect();
    let count = points.len() as f64;
    let mean = |term: &dyn Fn([f64; 3]) -> f64| points.iter().copied().map(term).sum::<f64>() / count;
    let (mean_e, mean_size) = (mean(&|[e, ..]| e), mean(&|[_, size, _]| size));
    let spread = mean(&|[e, ..]| (e - mean_e).powi(2));
    if points.len() < FEWEST_ROWS || spread == 0.0 {
        return None;
    }
    let gamma = mean(&|[e, size, _]| (e - mean_e) * (size - mean_size)) / spread;
    let nu = mean_size - gamma * mean_e;
    let scatter = mean(&|[e, size, _]| (size - gamma * e - nu).powi(2)) * count / (count - 2.0);
    // Rows that all reject in one column fit perfectly, yet each is known only to within a step.
    let rounding = mean(&|[_, size, below]| (size - below).powi(2)) / 12.0;
    let gamma_error = (scatter.max(rounding) / (count * spread)).sqrt();
    Some(SizeLaw { gamma, gamma_error, nu, rows: points.len() })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(thresholds: &[(u32, Option<u32>, Option<u32>)]) -> Vec<Row> {
        let row = |&(e, least, below): &(u32, Option<u32>, Option<u32>)| Row {
            at: Place::from([(FAMILY_SIZE.to_owned(), e.to_string())]),
            least: least.map(|power| 1 << power),
            below: below.map(|power| 1 << power),
        };
        thresholds.iter().map(row).collect()
    }

    #[test]
    fn the_law_is_the_least_squares_line_of_the_bracketed_rows() {
        let bracketed = [(10, Some(9), Some(8)), (20, Some(16), Some(15)), (30, Some(20), Some(19))];
        let open = [(5, Some(9), None), (40, None, None)];
        let law = fit(&rows(&[&bracketed[..], &open].concat())).unwrap();
        // By hand: the residuals are -1/2, 1 and -1/2, and the squares of e about its mean sum to 200.
        assert!((law.gamma - 0.55).abs() < 1e-12 && (law.nu - 4.0).abs() < 1e-12);
        assert!((law.gamma_error - (1.5_f64 / 200.0).sqrt()).abs() < 1e-12);
        assert_eq!(law.rows, 3);
        assert!(fit(&rows(&[&bracketed[..2], &open].concat())).is_none());
    }

    #[test]
    fn a_perfect_fit_keeps_the_error_of_the_grid() {
        let law = fit(&rows(&[10, 20, 30].map(|e| (e, Some(e / 2), Some(e / 2 - 1))))).unwrap();
        assert!((law.gamma_error - (1.0_f64 / 12.0 / 200.0).sqrt()).abs() < 1e-12);
    }
}
