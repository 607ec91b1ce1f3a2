//! The nearest pair of points that are about uniform, in about linear time. A grid on some of the
//! axes has cells no narrower than the distance sought, so only neighbouring cells need be compared.

use std::ops::Range;

use super::Points;
use crate::empirical::Halt;
use crate::progress::Watch;

/// Points that call for this many times the usual work are far from uniform.
const MOST_EXCESS: f64 = 8.0;

/// The axes and the cells along each that make the least work, and that work for each point.
fn layout(points: &Points, radius: f64) -> Option<(u32, usize, f64)> {
    let count = points.len() as f64;
    let option = |axes: u32| {
        let side = (1.0 / radius).min(libm::pow(2.0 * count, 1.0 / f64::from(axes))).floor();
        let work = 3_f64.powi(axes as i32 - 1) * (3.0 + 3.0 * count / side.powi(axes as i32)) / 2.0;
        (side >= 3.0).then_some((axes, side as usize, work))
    };
    (1..=points.dimension as u32).filter_map(option).min_by(|a, b| a.2.total_cmp(&b.2))
}

/// The square of the least distance; or `None` if that is beyond `radius`, or the points do not suit a grid.
pub(super) fn least_square(points: &Points, radius: f64, watch: &dyn Watch) -> Result<Option<f64>, Halt> {
    let Some((axes, side, work)) = layout(points, radius) else { return Ok(None) };
    let (points, starts) = sort_by_cell(points, axes, side);
    let last_axis: Vec<f64> =
        points.coordinates.iter().skip(points.dimension - 1).step_by(points.dimension).copied().collect();
    let (mut least, mut reach) = (radius * radius, radius);
    let mut budget = (MOST_EXCESS * work * points.len() as f64) as usize;
    let span = |cells: Range<usize>| starts[cells.start] as usize..starts[cells.end] as usize;

    // A row is the cells along the grid's last axis. Each pair of neighbouring rows is taken once.
    let mut rows = Vec::new();
    for row in 0..side.pow(axes - 1) {
        watch.check()?;
        neighbouring_rows(row, axes - 1, side, &mut rows);
        for &other in rows.iter().filter(|&&other| other >= row) {
            for place in 0..side {
                let (own, first) = (span(row * side + place..row * side + place + 1), other * side);
                if own.is_empty() {
                    continue;
                }
                let near = span(first + place.saturating_sub(1)..first + (place + 2).min(side));
                let across = match place {
                    0 => span(first + side - 1..first + side),
                    _ if place == side - 1 => span(first..first + 1),
                    _ => 0..0,
                };
                let Some(left) = budget.checked_sub(own.len() * (near.len() + across.len())) else {
                    return Ok(None);
                };
                budget = left;
                for a in own {
                    for others in [&near, &across] {
                        // Later rows hold later points, so this only matters within a row.
                        for b in others.start.max(a + 1)..others.end {
                            if points.gap(last_axis[a], last_axis[b]) < reach {
                                let square = points.square(points.get(a), points.get(b));
                                if square < least {
                                    (least, reach) = (square, square.sqrt());
                                }
                            }
                        }
                    }
                }
            }
        }
    }
    Ok((least < radius * radius).then_some(least))
}

/// The points by rising cell, and where each cell's points start.
fn sort_by_cell(points: &Points, axes: u32, side: usize) -> (Points, Vec<u32>) {
    let place = |x: &f64| ((x * side as f64) as u32).min(side as u32 - 1);
    let cell = |point: &[f64]| point[..axes as usize].iter().fold(0, |cell, x| cell * side as u32 + place(x));
    let cells: Vec<u32> = points.coordinates.chunks_exact(points.dimension).map(cell).collect();
    let mut starts = vec![0_u32; side.pow(axes) + 1];
    cells.iter().for_each(|&cell| starts[cell as usize] += 1);
    (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
    let mut order = vec![0; cells.len()];
    for (index, &cell) in cells.iter().enumerate() {
        starts[cell as usize] -= 1;
        order[starts[cell as usize] as usize] = index as u32;
    }
    (points.arranged(&order), starts)
}

/// The rows at most one step from `row` along each of `axes` axes, round the torus; itself included.
fn neighbouring_rows(row: usize, axes: u32, side: usize, rows: &mut Vec<usize>) {
    rows.clear();
    rows.push(0);
    for weight in (0..axes).map(|axis| side.pow(axis)) {
        let (place, known) = (row / weight % side, rows.len());
        for step in [1, side - 1] {
            (0..known).for_each(|index| rows.push(rows[index] + (place + step) % side * weight));
        }
        rows[..known].iter_mut().for_each(|row| *row += place * weight);
    }
}
