//! Dimensions of equidistribution, and the points in cells.

use std::fmt::{self, Formatter};

use serde_json::{Value, json};

use super::{Findings, line};
use crate::report::{Align, Table};
use crate::theory::equidistribution::Equidistribution;

/// An analysis, and the partitions of the cube in which to count its points.
pub(crate) struct Cells {
    pub equidistribution: Equidistribution,
    /// From 1 to the width of an output.
    pub bits: Vec<usize>,
    /// By default, for each number of bits, the highest with no more cells than points.
    pub dimensions: Option<Vec<usize>>,
}

/// Of the 2^(t v) cells, 2^rank hold 2^(p - rank) points each.
struct Partition {
    dimension: usize,
    bits: usize,
    rank: usize,
}

impl Cells {
    fn partitions(&self) -> impl Iterator<Item = Partition> {
        self.bits.iter().flat_map(|&bits| {
            let resolution = &self.equidistribution.resolutions[bits - 1];
            let fillable = || vec![self.equidistribution.bound(resolution).max(1)];
            let dimensions = self.dimensions.clone().unwrap_or_else(fillable);
            dimensions.into_iter().map(move |dimension| Partition {
                dimension,
                bits,
                rank: resolution.rank(dimension),
            })
        })
    }
}

fn power_of_two(exponent: usize) -> String {
    if exponent <= 16 { (1_u32 << exponent).to_string() } else { format!("2^{exponent}") }
}

impl Findings for Cells {
    fn is_established(&self) -> bool {
        true
    }

    fn json(&self) -> Value {
        let found = &self.equidistribution;
        let cells = self.partitions().map(|Partition { dimension, bits, rank }| {
            json!({
                "t": dimension,
                "v": bits,
                "log2_cells": dimension * bits,
                "log2_occupied": rank,
                "log2_points_each": found.state_bits - rank,
            })
        });
        json!({
            "state_bits": found.state_bits,
            "k_of_v": found.resolutions.iter().map(|resolution| resolution.dimension()).collect::<Value>(),
            "gaps": found.resolutions.iter().map(|resolution| found.gap(resolution)).collect::<Value>(),
            "total_gap": found.total_gap(),
            "cells": cells.collect::<Value>(),
        })
    }

    fn write_text(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let found = &self.equidistribution;
        line(f, "state bits", found.state_bits)?;
        let mut dimensions = Table::new(Align::Right, &["v", "k(v)", "at most", "gap"]);
        for resolution in self.bits.iter().map(|bits| &found.resolutions[bits - 1]) {
            let cells = [
                resolution.bits as usize,
                resolution.dimension(),
                found.bound(resolution),
                found.gap(resolution),
            ];
            dimensions.row(cells.map(|cell| cell.to_string()));
        }
        let mut counts =
            Table::new(Align::Right, &["v", "t", "cells", "occupied", "points in each", "empty"]);
        for Partition { dimension, bits, rank } in self.partitions() {
            let empty = match dimension * bits {
                all if all == rank => "0".to_owned(),
                all @ ..=16 => ((1_u32 << all) - (1 << rank)).to_string(),
                all => format!("2^{all}-2^{rank}"),
            };
            let powers = [dimension * bits, rank, found.state_bits - rank].map(power_of_two);
            counts.row([bits.to_string(), dimension.to_string()].into_iter().chain(powers).chain([empty]));
        }
        writeln!(f, "\n{dimensions}\n{counts}")?;
        match found.total_gap() {
            0 => line(f, "total gap", "0: maximally equidistributed"),
            gap => line(f, "total gap", format_args!("{gap}, over all {} bits", found.resolutions.len())),
        }
    }
}
