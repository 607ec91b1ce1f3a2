// Counts in workgroup memory, then adds to the counters.

var<workgroup> sh_counts: array<atomic<u32>, CELLS>;

@compute @workgroup_size(HISTOGRAM_LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var cell = lane; cell < CELLS; cell += HISTOGRAM_LANES) {
        atomicStore(&sh_counts[cell], 0u);
    }
    workgroupBarrier();
    let first = group_index(workgroup_id) * HISTOGRAM_LANES * POINTS_PER_LANE;
    let end = min(dispatch.params.items, first + HISTOGRAM_LANES * POINTS_PER_LANE);
    for (var item = first + lane; item < end; item += HISTOGRAM_LANES) {
        atomicAdd(&sh_counts[key_of(item).value.x], 1u);
    }
    workgroupBarrier();
    var seen = 0u;
    for (var cell = lane; cell < CELLS; cell += HISTOGRAM_LANES) {
        let hits = atomicLoad(&sh_counts[cell]);
        if hits > 0 {
            add_hits(cell, hits);
        }
        seen += hits;
    }
    attest(SEEN_SLOT, seen);
}
