//! An input that comes only once, shared among several readers in bounded memory.
//!
//! A thread decodes it into a window of chunks. Each reader holds a lease, which says how far back
//! from its furthest read it may go. The window starts where the hindmost lease does, and is a little
//! longer than the longest reach: so the hindmost reader can always go on, and the others wait for it.

use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::file::before_end;
use super::{Decoder, Stop};
use crate::error::{Error, Result};
use crate::source::store::{End, Store, lock};

/// In outputs: a chunk, and how far the thread reads beyond the longest reach.
const CHUNK: u64 = 1 << 17;
const READ_AHEAD: u64 = 1 << 22;

#[derive(Clone, Copy)]
struct Terms {
    /// The first output that the reader may still want, and the end of those it wants.
    floor: u64,
    end: u64,
    reach: u64,
}

#[derive(Default)]
struct Window {
    /// Each with the number of its first output. They end at `head`.
    chunks: VecDeque<(u64, Arc<Vec<u32>>)>,
    head: u64,
    end: Option<End>,
    leases: BTreeMap<u64, Terms>,
    leases_given: u64,
    /// The least head that a reader is waiting for.
    awaited: Option<u64>,
    /// Whether the thread is waiting for room.
    resting: bool,
}

impl Window {
    fn start(&self) -> u64 {
        self.chunks.front().map_or(self.head, |&(first, _)| first)
    }

    fn floor(&self) -> Option<u64> {
        self.leases.values().map(|terms| terms.floor).min()
    }

    /// How many outputs to decode next.
    fn next_chunk(&self) -> u64 {
        let (Some(floor), terms) = (self.floor(), self.leases.values()) else { return 0 };
        let (end, reach) =
            terms.fold((0, 0), |(end, reach), terms| (terms.end.max(end), terms.reach.max(reach)));
        let has_room = self.head < floor.saturating_add(reach).saturating_add(READ_AHEAD);
        if has_room { end.saturating_sub(self.head).min(CHUNK) } else { 0 }
    }

    /// Drops the chunks that no reader wants, and returns a buffer to use again.
    fn trim(&mut self) -> Option<Vec<u32>> {
        let (floor, mut spare) = (self.floor()?, None);
        while !self.chunks.is_empty() && self.chunks.get(1).map_or(self.head, |&(next, _)| next) <= floor {
            spare = self.chunks.pop_front().and_then(|(_, chunk)| Arc::into_inner(chunk)).or(spare);
        }
        spare
    }
}

struct Shared {
    limbs: usize,
    window: Mutex<Window>,
    /// Readers wait for data, and the thread for room or demand.
    data: Condvar,
    room: Condvar,
}

impl Shared {
    fn close(&self, cause: Result<Option<String>>) {
        let mut window = lock(&self.window);
        let at = window.head;
        window.end.get_or_insert(End { at, cause });
        self.data.notify_all();
        self.room.notify_all();
    }

    fn wake_thread(&self, window: &mut Window) {
        if window.resting && window.next_chunk() > 0 {
            window.resting = false;
            self.room.notify_all();
        }
    }

    fn decode_all(&self, decoder: &mut dyn Decoder) {
        let mut window = lock(&self.window);
        while window.end.is_none() {
            let outputs = window.next_chunk() as usize;
            if outputs == 0 {
                window.resting = true;
                window = self.room.wait(window).unwrap_or_else(PoisonError::into_inner);
                continue;
            }
            let mut chunk = window.trim().unwrap_or_default();
            drop(window);
            chunk.resize(outputs * self.limbs, 0);
            let stop = decoder.decode(&mut chunk).err();
            stop.as_ref().inspect(|stop| chunk.truncate(stop.limbs));

            window = lock(&self.window);
            if window.end.is_some() {
                return;
            }
            let first = window.head;
            window.head += (chunk.len() / self.limbs) as u64;
            window.chunks.push_back((first, Arc::new(chunk)));
            let head = window.head;
            window.end = stop.map(|Stop { cause, .. }| End { at: head, cause });
            if window.awaited.take_if(|awaited| *awaited <= head).is_some() || window.end.is_some() {
                self.data.notify_all();
            }
        }
    }
}

/// Lets the thread go when the last lease does.
struct Pipe(Arc<Shared>);

impl Drop for Pipe {
    fn drop(&mut self) {
        self.0.close(Ok(None));
    }
}

pub(in crate::source) struct ReadWindow {
    pipe: Arc<Pipe>,
    /// The first lease only hands out others, and has no terms.
    number: u64,
    /// Whether it, or a copy of it, went back too far.
    missed: Arc<AtomicBool>,
}

impl ReadWindow {
    pub(super) fn first(mut decoder: Box<dyn Decoder>, limbs: usize) -> Result<Self> {
        let shared =
            Arc::new(Shared { limbs, window: Mutex::default(), data: Condvar::new(), room: Condvar::new() });
        let pipe = Arc::new(Pipe(Arc::clone(&shared)));
        // It is never joined, since nothing can make a blocked read return.
        let decode = move || {
            if catch_unwind(AssertUnwindSafe(|| shared.decode_all(decoder.as_mut()))).is_err() {
                shared.close(Err(Error::usage("its generator or reader panicked")));
            }
        };
        std::thread::Builder::new().spawn(decode).map_err(|error| {
            Error::usage(format!("cannot start a thread to read it ({error}); lower --threads"))
        })?;
        Ok(Self { pipe, number: 0, missed: Arc::default() })
    }

    fn window(&self) -> MutexGuard<'_, Window> {
        lock(&self.pipe.0.window)
    }

    /// A lease on the outputs from number `floor` on.
    pub fn another(&self, floor: u64) -> Result<Self> {
        let window = self.window();
        if floor < window.start() {
            return Err(Error::usage(format!(
                "output {floor} of the pipe has passed, and cannot be read again"
            )));
        }
        Ok(self.grant(window, Terms { floor, end: 0, reach: 0 }, Arc::default()))
    }

    /// A second lease on this one's present terms.
    pub fn copy(&self) -> Self {
        let window = self.window();
        let terms = window.leases[&self.number];
        self.grant(window, terms, Arc::clone(&self.missed))
    }

    fn grant(&self, mut window: MutexGuard<'_, Window>, terms: Terms, missed: Arc<AtomicBool>) -> Self {
        window.leases_given += 1;
        let number = window.leases_given;
        window.leases.insert(number, terms);
        Self { pipe: Arc::clone(&self.pipe), number, missed }
    }

    pub fn plan(&self, end: u64, reach: u64) {
        let mut window = self.window();
        if let Some(terms) = window.leases.get_mut(&self.number) {
            *terms = Terms { end, reach, ..*terms };
        }
        self.pipe.0.wake_thread(&mut window);
    }

    pub fn release(&self) {
        let mut window = self.window();
        window.leases.remove(&self.number);
        self.pipe.0.wake_thread(&mut window);
    }

    pub fn missed(&self) -> bool {
        self.missed.load(Ordering::Relaxed)
    }

    pub fn close_pipe(&self) {
        self.pipe.0.close(Ok(None));
    }

    /// Waits until the outputs before `wanted` are there, as far as the lease and the input go.
    /// Returns the window, and the range of outputs that may be read.
    fn wait_for(&self, wanted: u64) -> (MutexGuard<'_, Window>, std::ops::Range<u64>) {
        let mut window = self.window();
        let Some(terms) = window.leases.get_mut(&self.number) else { return (window, 0..0) };
        let wanted = wanted.min(terms.end);
        terms.floor = terms.floor.max(wanted.saturating_sub(terms.reach));
        self.pipe.0.wake_thread(&mut window);
        while window.head < wanted && window.end.is_none() {
            window.awaited = Some(window.awaited.map_or(wanted, |awaited| awaited.min(wanted)));
            window = self.pipe.0.data.wait(window).unwrap_or_else(PoisonError::into_inner);
        }
        let readable = window.leases[&self.number].floor..wanted.min(window.head);
        (window, readable)
    }
}

impl Store for ReadWindow {
    fn read(&self, position: u64, out: &mut [u32]) {
        let width = self.pipe.0.limbs;
        for (first, piece) in (position..).step_by(CHUNK as usize).zip(out.chunks_mut(CHUNK as usize * width))
        {
            let (window, readable) = self.wait_for(first + (piece.len() / width) as u64);
            let mut piece = before_end(piece, first, readable.end, width);
            if piece.is_empty() {
                continue;
            }
            // By the lease and not by what happens to be left, so that the outcome does not depend on timing.
            if first < readable.start {
                self.missed.store(true, Ordering::Relaxed);
                piece.fill(0);
                continue;
            }
            let holder = window.chunks.partition_point(|&(start, _)| start <= first) - 1;
            let chunks = window.chunks.range(holder..).take_while(|&&(start, _)| start < readable.end);
            let chunks: Vec<_> = chunks.cloned().collect();
            drop(window);
            for (start, chunk) in chunks {
                let limbs = &chunk[first.saturating_sub(start) as usize * width..];
                let length = limbs.len().min(piece.len());
                piece.split_off_mut(..length).expect("the length fits").copy_from_slice(&limbs[..length]);
            }
        }
    }

    fn explore(&self, wanted: u64) {
        drop(self.wait_for(wanted));
    }

    fn end(&self) -> Option<End> {
        self.window().end.clone()
    }
}

impl Drop for ReadWindow {
    fn drop(&mut self) {
        self.release();
    }
}
