//! Laws of the number of collisions: points less occupied cells.

use std::cell::LazyCell;
use std::collections::HashMap;
use std::f64::consts::{LN_10, TAU};
use std::sync::{Arc, Mutex, PoisonError};

use super::{Tails, normal};

/// The tails of a count from the logarithm of its law, summing outwards on the side away from `mean`.
fn tails_from(
    ln_chance: impl Fn(u64) -> f64,
    range: std::ops::RangeInclusive<u64>,
    mean: f64,
    count: u64,
) -> Tails {
    let here = ln_chance(count);
    let beyond = |counts: &mut dyn Iterator<Item = u64>| {
        counts.map(|other| libm::exp(ln_chance(other) - here)).take_while(|&ratio| ratio > 1e-17).sum::<f64>()
    };
    let is_low = (count as f64) < mean;
    let further = if is_low {
        beyond(&mut (*range.start()..count).rev())
    } else {
        beyond(&mut (count + 1..=*range.end()))
    };
    let near = Tails {
        left: ((here + libm::log1p(further)) / LN_10).min(0.0),
        right: libm::log1p(-further * libm::exp(here)) / LN_10,
    };
    if is_low { near } else { near.mirrored() }
}

/// The logarithms of chances that have been computed. Each is an integral, and a tail has hundreds.
pub(crate) type Known = Arc<Mutex<HashMap<u64, f64>>>;

/// The exact law for `points` independent points in `cells` cells, whose mean is `mean`.
pub(crate) fn exact_collisions(points: u64, cells: u64, mean: f64, count: u64, known: &Known) -> Tails {
    let known = || known.lock().unwrap_or_else(PoisonError::into_inner);
    // For each m, ln of the chance that m points all fall in different cells.
    let ln_apart = LazyCell::new(|| {
        let steps = (0..points.min(cells)).map(|taken| libm::log1p(-(taken as f64) / cells as f64));
        Vec::from_iter(steps.chain([0.0]).scan(0.0, |sum, step| Some(std::mem::replace(sum, *sum + step))))
    });
    let ln_chance = |count: u64| match ln_apart.get((points - count) as usize) {
        Some(&ln_apart) => ln_exact(points, cells as f64, count, ln_apart),
        None => f64::NEG_INFINITY,
    };
    tails_from(
        |count| *known().entry(count).or_insert_with(|| ln_chance(count)),
        points.saturating_sub(cells)..=points - 1,
        mean,
        count,
    )
}

/// ln of k (k-1) ... (k-m+1) S(n, m) / k^n, for m occupied cells. `ln_apart` is ln of k (k-1) ... (k-m+1) / k^m.
///
/// The Stirling number is n! / m! times the coefficient of x^count in ((e^x - 1) / x)^m. That is a
/// Cauchy integral, for which the trapezoid rule on the circle through the saddlepoint is exact.
fn ln_exact(points: u64, cells: f64, count: u64, ln_apart: f64) -> f64 {
    let (n, c, m) = (points as f64, count as f64, (points - count) as f64);
    let placing = ln_apart - c * libm::log(cells);
    if count == 0 {
        return placing;
    }
    // The radius solves r / (1 - e^-r) = n / m; bisection is ample, since any radius near it will do.
    let radius = (0..60)
        .fold((0.0, n / m), |(low, high): (f64, f64), _| {
            let middle = (low + high) / 2.0;
            if middle < -n / m * libm::expm1(-middle) { (middle, high) } else { (low, middle) }
        })
        .1;
    let nodes = (20.0 * (2.0 * c).sqrt()) as u32 + 60;
    let at_saddle = ln_ratio(radius, 0.0).0;
    // The logarithm of a term's size, and its phase.
    let term = |node: u32| {
        let angle = TAU * f64::from(node) / f64::from(nodes);
        let (size, phase) = ln_ratio(radius, angle);
        (m * (size - at_saddle), m * phase - c * angle)
    };
    // With many cells the terms fall steadily on both sides of the saddle, and soon cannot change the sum.
    let matters = |&(ln_size, _): &(f64, f64)| m < 64.0 || ln_size > -46.0;
    let near: Vec<_> = (0..nodes).map(term).take_while(matters).collect();
    let far = (near.len() as u32).max(nodes - near.len() as u32)..nodes;
    let terms = near.into_iter().chain(far.map(term));
    let sum: f64 = terms.map(|(ln_size, phase)| libm::exp(ln_size) * libm::cos(phase)).sum();
    let coefficient = m * at_saddle - c * libm::log(radius) + libm::log(sum / f64::from(nodes));
    placing + libm::lgamma(n + 1.0) - libm::lgamma(m + 1.0) + coefficient
}

/// The real and imaginary parts of ln((e^z - 1) / z), for z in polar form.
fn ln_ratio(radius: f64, angle: f64) -> (f64, f64) {
    let (x, y) = (radius * libm::cos(angle), radius * libm::sin(angle));
    // e^z - 1, over e^x if that is large.
    let (scale, real, imaginary) = if x > 1.0 {
        (x, libm::cos(y) - libm::exp(-x), libm::sin(y))
    } else {
        (0.0, libm::expm1(x) * libm::cos(y) - 2.0 * libm::sin(y / 2.0).powi(2), libm::exp(x) * libm::sin(y))
    };
    (scale + libm::log(libm::hypot(real, imaginary) / radius), libm::atan2(imaginary, real) - angle)
}

/// The recurrence takes as many steps as the count. Beyond this the saddlepoint formula takes over.
const LONGEST_RECURRENCE: f64 = 1e6;

/// Collisions that come in a Poisson number of clumps, each of which goes on with chance `extension`
/// (the Pólya-Aeppli law).
pub(crate) fn clumped_collisions(mean: f64, extension: f64, count: u64) -> Tails {
    let (clumps, p, c) = (mean * (1.0 - extension), extension, count as f64);
    if count > 0 && c.max(mean) > LONGEST_RECURRENCE {
        let at = |c: f64| {
            // e^s for the saddlepoint s of the cumulant function, clumps ((1 - p) e^s / (1 - p e^s) - 1).
            let ratio = clumps * (1.0 - p) / c;
            let tilt = 2.0 / (2.0 * p + ratio + (ratio * (ratio + 4.0 * p)).sqrt());
            let rate = c * libm::log(tilt) - clumps * (tilt - 1.0) / (1.0 - p * tilt);
            let root = (2.0 * rate.max(0.0)).sqrt().copysign(c - mean);
            let slope =
                2.0 * libm::sinh(libm::log(tilt) / 2.0) * (c * (1.0 + p * tilt) / (1.0 - p * tilt)).sqrt();
            normal::tails(if root.abs() < 0.05 { root } else { root + libm::log(slope / root) / root })
        };
        return Tails { left: at(c + 0.5).left, right: at(c - 0.5).right };
    }
    let reach = (c.max(mean) + 40.0 * (3.0 * c.max(mean)).sqrt()) as usize + 200;
    let (mut ln_chances, mut ratio) = (vec![-clumps], f64::INFINITY);
    for j in (0..if count == 0 { 0 } else { reach }).map(|j| j as f64) {
        ratio = (2.0 * p * j + clumps * (1.0 - p) - p * p * (j - 1.0) / ratio) / (j + 1.0);
        ln_chances.push(ln_chances[j as usize] + libm::log(ratio));
    }
    tails_from(|count| ln_chances[count as usize], 0..=ln_chances.len() as u64 - 1, mean, count)
}
