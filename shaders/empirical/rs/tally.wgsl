// Adds scores up, exactly: in a lane, then in its workgroup, then in the ledger.

// A kernel gives a lane so few blocks that nothing here overflows.
struct Tally {
    // Blocks in the low half, flat ones in the high half.
    counts: u32,
    sum: u32,
    squares: U64,
}

fn with_score(tally: Tally, score: u32, counts: bool) -> Tally {
    let kept = select(0, score, counts);
    let blocks = select(0, select(1u, 0x10001u, score == 0), counts);
    return Tally(tally.counts + blocks, tally.sum + kept, add64(tally.squares, multiply(kept, kept)));
}

// One row for each window that the workgroup scores. A row, like a tally in the ledger, is five
// counters, each followed by the number of times it overflowed.
var<workgroup> sh_tallies: array<atomic<u32>, NESTED * TALLY_WORDS>;

fn clear_tallies(lane: u32, rows: u32) {
    for (var word = lane; word < rows * TALLY_WORDS; word += WORKGROUP) {
        atomicStore(&sh_tallies[word], 0u);
    }
    workgroupBarrier();
}

fn pool_counter(word: u32, amount: u32) {
    if amount != 0 && atomicAdd(&sh_tallies[word], amount) > ~amount {
        atomicAdd(&sh_tallies[word + 1], 1u);
    }
}

fn pool_tally(row: u32, tally: Tally) {
    let first = row * TALLY_WORDS;
    pool_counter(first, tally.counts & 0xFFFF);
    pool_counter(first + 2, tally.counts >> 16);
    pool_counter(first + 4, tally.sum);
    pool_counter(first + 6, tally.squares.x);
    pool_counter(first + 8, tally.squares.y);
}

// Adds one counter of a row to the ledger's tally at `slot`. A barrier must follow the pooling.
fn publish_counter(row: u32, counter: u32, slot: u32) {
    let amount = atomicLoad(&sh_tallies[row * TALLY_WORDS + 2 * counter]);
    let overflows = atomicLoad(&sh_tallies[row * TALLY_WORDS + 2 * counter + 1]);
    let overflowed = atomicAdd(&ledger[slot + 2 * counter], amount) > ~amount;
    atomicAdd(&ledger[slot + 2 * counter + 1], overflows + u32(overflowed));
}

// For a workgroup that scores one window: adds every lane's tally to the ledger's at `slot`.
fn publish_tally(lane: u32, tally: Tally, slot: u32) {
    clear_tallies(lane, 1);
    pool_tally(0, tally);
    workgroupBarrier();
    if lane < TALLY_WORDS / 2 {
        publish_counter(0, lane, slot);
    }
}
