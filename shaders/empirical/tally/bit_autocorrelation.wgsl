// Counts the bits of each item's first digit that differ from those at OFFSET in its last two.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    var differences = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        let later = (digit(item + SPAN - 2) << OFFSET) | ((digit(item + SPAN - 1) >> 1) >> (BITS - 1 - OFFSET));
        differences += countOneBits((digit(item) ^ later) << (32 - BITS));
        done += 1;
    }
    count(0, U64(differences, 0));
    finish(lane, done);
}
