// Counts the digits by their magnitude and the KEPT bits after their first one bit.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        let value = digit(item);
        let halvings = firstLeadingBit((value >> KEPT) | 1u);
        count((halvings << KEPT) + (value >> halvings), 1);
        done += 1;
    }
    finish(lane, done);
}
