// Stores the cell of every point as a key.

struct Params {
    batch: Batch,
    first_key: u32,
    mixes: u32,
}

@group(1) @binding(1) var<storage, read_write> keys: array<Key>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var seen = 0u;
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let point = item_index(workgroup_id, lane, turn);
        if point < dispatch.params.batch.points {
            let cell = cell_of(point);
            keys[dispatch.params.first_key + point] = narrowed(select(cell, mixed(cell), dispatch.params.mixes != 0));
            seen += 1;
        }
    }
    attest(SEEN_SLOT, seen);
}
