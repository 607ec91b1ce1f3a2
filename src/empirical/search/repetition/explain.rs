//! Says where a sequence repeats. The anchors give one place within the stretch, and reading the two
//! copies again gives its ends.

use fearless_simd::Level;

use crate::empirical::explain::Evidence;
use crate::empirical::resolution::Values;
use crate::source::{Digits, Scale, Source};

/// The copies are compared over at most so many digits each way, so many at a time.
const MOST_COMPARED: u64 = 1 << 28;
const PIECE: u64 = 1 << 14;

pub(super) fn explain(found: &Evidence<'_>) -> String {
    let [first, again] = ["first", "again"].map(|name| found.count(name).unwrap_or(0));
    let (subject, unit, distance) = (found.subject(), found.unit(), again - first);
    let sentence = match extent(found, first, distance) {
        Some(stretch)
            if stretch.start == 0 && stretch.end >= distance && found.source.stream_sets.is_empty() =>
        {
            format!("{subject} repeats from {}: it starts again from its beginning", found.place(distance))
        }
        Some(stretch) => format!(
            "{subject} repeats from {}: {} {unit}s are the same as those from {} on",
            found.place(stretch.start + distance),
            stretch.end - stretch.start,
            found.place(stretch.start)
        ),
        None => format!(
            "{subject} repeats from {} or a little earlier: that stretch came {distance} {unit}s before",
            found.place(again)
        ),
    };
    found.low_bits().map_or(sentence.clone(), |bits| format!("{sentence}, {bits}"))
}

/// The stretch around `first` that recurs `distance` later, as far as it was tested. `None` if a pipe has
/// let it go, or it is too long to follow.
fn extent(found: &Evidence<'_>, first: u64, distance: u64) -> Option<std::ops::Range<u64>> {
    let read = found.read_again()?;
    let scale = Values::of(&read, found.number("r")? as u32, 32).ok()?.scale;
    let copies = Copies { read, scale, distance };
    let (mut start, mut end, tested) = (first, first, found.words() - distance);
    while start > 0 {
        let count = PIECE.min(start);
        let same = copies.agreement(start - count, count).rev().take_while(|&same| same).count() as u64;
        start -= same;
        if same < count {
            break;
        }
        (first - start < MOST_COMPARED).then_some(())?;
    }
    while end < tested {
        let count = PIECE.min(tested - end);
        let same = copies.agreement(end, count).take_while(|&same| same).count() as u64;
        end += same;
        if same < count {
            break;
        }
        (end - first < MOST_COMPARED).then_some(())?;
    }
    Some(start..end)
}

struct Copies {
    read: Source,
    scale: Scale,
    distance: u64,
}

impl Copies {
    /// For so many digits from `start` on, whether each equals the one `distance` later.
    fn agreement(&self, start: u64, count: u64) -> impl DoubleEndedIterator<Item = bool> + use<> {
        let [earlier, later] = [start, start + self.distance].map(|position| {
            let mut digits = vec![0; count as usize];
            Digits::new(&self.read, position, self.scale).fill(Level::new(), &mut digits);
            digits
        });
        earlier.into_iter().zip(later).map(|(earlier, later)| earlier == later)
    }
}
