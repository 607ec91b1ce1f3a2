// Counts the points of one range of cells, with a counter for each.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var seen = 0u;
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let point = item_index(workgroup_id, lane, turn);
        if point < dispatch.params.batch.points {
            let counter = counter_of(point);
            if counter < dispatch.params.cells {
                add_hits(counter, 1);
            }
            seen += 1;
        }
    }
    attest(SEEN_SLOT, seen);
}
