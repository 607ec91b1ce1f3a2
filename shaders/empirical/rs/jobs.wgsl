// The table from which the short, search and join kernels take their work: a row for each window.

struct Params {
    first_row: u32,
    end_row: u32,
    // Where each level of the tree starts.
    #for level in 0..$LEVELS
    level$level: u32,
    #end
}

// Mirrors `WindowTask`.
struct WindowTask {
    window: u32,
    tally_slot: u32,
    // The first block's first sample, in the batch.
    start: u32,
    blocks: u32,
    // The parts that a block is searched in, and where the first block's go in `parts`.
    parts: u32,
    first_part: u32,
    // The first workgroup that works on this row.
    first_group: u32,
}

@group(1) @binding(0) var<storage, read> jobs: array<WindowTask>;

fn job_of(group: u32) -> WindowTask {
    var low = dispatch.params.first_row;
    var high = dispatch.params.end_row;
    while high - low > 1 {
        let middle = (low + high) / 2;
        if jobs[middle].first_group <= group {
            low = middle;
        } else {
            high = middle;
        }
    }
    return jobs[low];
}
