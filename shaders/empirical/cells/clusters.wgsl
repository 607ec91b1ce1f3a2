// For each cluster: its first cell, its last, and its number of cells. A lane takes one.

@group(1) @binding(0) var<storage, read_write> clusters: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let cluster = lane_index(global_id);
    if cluster >= dispatch.params.items {
        return;
    }
    var first = U64(0xFFFFFFFF);
    var last = U64();
    var cells = 0u;
    let end = min((cluster + 1) * CLUSTER_HOMES, dispatch.params.slots);
    for (var slot = cluster * CLUSTER_HOMES; slot < end + PROBES; slot++) {
        if ticket_in(slot) != 0 {
            let cell = key_in(slot).xy;
            if ordered_home(cell) / CLUSTER_HOMES == cluster {
                first = min64(first, cell);
                last = max64(last, cell);
                cells += 1;
            }
        } else if slot >= end {
            break;
        }
    }
    let outline = array(first.x, first.y, last.x, last.y, cells);
    #for w in 0..$CLUSTER_WORDS
    clusters[cluster * CLUSTER_WORDS + $w] = outline[$w];
    #end
    attest(SEEN_SLOT, 1);
}
