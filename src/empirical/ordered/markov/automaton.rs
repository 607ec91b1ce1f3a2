//! A keyboard and the automaton that it drives.

use num_integer::Integer;

pub(super) struct Automaton {
    /// A key is a word of so many digits, the first the most significant.
    pub digits: u32,
    pub word: u64,
    /// For each key, its letter.
    pub keys: Vec<u32>,
    pub letters: u32,
    /// For each state and letter, the next state.
    pub next: Vec<u32>,
    pub start: u32,
    /// The first letters, which are not counted until they are read again after the last.
    pub wrap: usize,
    /// For each state, its group.
    pub groups: Vec<usize>,
    pub group_names: Vec<String>,
}

/// Why a chain has no central limit of the usual kind.
pub(super) enum Defect {
    Unreachable { from: usize, to: usize },
    Period(u32),
}

impl Automaton {
    #[inline]
    pub fn letter(&self, word: &[u32]) -> u32 {
        self.keys[word.iter().fold(0, |key, digit| key * self.digits + digit) as usize]
    }

    pub fn states(&self) -> usize {
        self.groups.len()
    }

    /// Each transition: its state, its letter and the next state.
    pub fn transitions(&self) -> impl Iterator<Item = (usize, usize, usize)> {
        let letters = self.letters as usize;
        self.next.iter().enumerate().map(move |(index, &to)| (index / letters, index % letters, to as usize))
    }

    /// The steps from the start to each state, or from each state to the start.
    fn distances(&self, backwards: bool) -> Vec<Option<u32>> {
        let mut links = vec![Vec::new(); self.states()];
        for (from, _, to) in self.transitions() {
            if backwards { links[to].push(from) } else { links[from].push(to) }
        }
        let mut distances = vec![None; self.states()];
        let mut queue = std::collections::VecDeque::from([(self.start as usize, 0)]);
        while let Some((state, distance)) = queue.pop_front() {
            if distances[state].is_none() {
                distances[state] = Some(distance);
                queue.extend(links[state].iter().map(|&next| (next, distance + 1)));
            }
        }
        distances
    }

    pub fn defect(&self) -> Option<Defect> {
        let (start, ahead) = (self.start as usize, self.distances(false));
        if let Some(to) = ahead.iter().position(Option::is_none) {
            return Some(Defect::Unreachable { from: start, to });
        }
        if let Some(from) = self.distances(true).iter().position(Option::is_none) {
            return Some(Defect::Unreachable { from, to: start });
        }
        let detour = |(from, _, to): (usize, _, usize)| Some(ahead[from]? + 1 - ahead[to]?);
        let period = self.transitions().filter_map(detour).fold(0, |period: u32, detour| period.gcd(&detour));
        (period > 1).then_some(Defect::Period(period))
    }
}
