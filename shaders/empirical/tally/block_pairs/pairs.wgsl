// Counts the pairs of blocks by their two weights, which are held to the SIDE values from LEAST on.

fn place(block: u32) -> u32 {
    return min(max(block_weight(block * BLOCK_SPAN), LEAST) - LEAST, SIDE - 1);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        count(place(2 * item) * SIDE + place(2 * item + 1), 1);
        done += 1;
    }
    finish(lane, done);
}
