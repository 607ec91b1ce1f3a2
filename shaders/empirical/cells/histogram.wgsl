// Counts in workgroup memory, then adds to the counters.

var<workgroup> sh_counts: array<atomic<u32>, MOST_CELLS>;

@compute @workgroup_size(HISTOGRAM_LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let cells = dispatch.params.cells;
    for (var cell = lane; cell < cells; cell += HISTOGRAM_LANES) {
        atomicStore(&sh_counts[cell], 0u);
    }
    workgroupBarrier();
    let first = group_index(workgroup_id) * HISTOGRAM_LANES * POINTS_PER_LANE;
    let end = min(dispatch.params.batch.points, first + HISTOGRAM_LANES * POINTS_PER_LANE);
    var seen = 0u;
    for (var point = first + lane; point < end; point += HISTOGRAM_LANES) {
        let cell = counter_of(point);
        if cell < cells {
            atomicAdd(&sh_counts[cell], 1u);
        } else {
            seen += 1;
        }
    }
    workgroupBarrier();
    for (var cell = lane; cell < cells; cell += HISTOGRAM_LANES) {
        let hits = atomicLoad(&sh_counts[cell]);
        if hits > 0 {
            add_hits(cell, hits);
        }
        seen += hits;
    }
    attest(SEEN_SLOT, seen);
}
