// Stores with each cell its spacing to the next one in its cluster.
//
// Larger cells have no earlier home, and no cell lies beyond a free slot from its home. So the
// successor is the least larger cell from this one's home up to the first free slot after any.

fn spacing_after(cell: U64) -> U64 {
    let home = ordered_home(cell);
    let cluster_end = (home / CLUSTER_HOMES + 1) * CLUSTER_HOMES;
    var successor = cell;
    for (var slot = home; slot < min(cluster_end + PROBES, dispatch.params.items); slot++) {
        if ticket_in(slot) != 0 {
            let other = key_in(slot).xy;
            if less64(cell, other) && (all(successor == cell) || less64(other, successor)) {
                successor = other;
            }
        } else if slot >= cluster_end || any(successor != cell) {
            break;
        }
    }
    return select(U64(), subtract64(successor, cell), ordered_home(successor) < cluster_end);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var seen = 0u;
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let slot = item_index(workgroup_id, lane, turn);
        if slot < dispatch.params.items {
            if ticket_in(slot) != 0 {
                let spacing = spacing_after(key_in(slot).xy);
                write3((slot + 1) * RECORD_WORDS - 2, spacing.x);
                write3((slot + 1) * RECORD_WORDS - 1, spacing.y);
            }
            seen += 1;
        }
    }
    attest(SEEN_SLOT, seen);
}
