// Counts the digits near either end of the range, by how many of their leading bits are equal.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        let word = digit(item) << (32 - DIGIT_BITS);
        let upper = word >> 31;
        let depth = min(countLeadingZeros(word ^ (0u - upper)), DIGIT_BITS);
        if depth >= LEAST_DEPTH {
            count(upper * (COUNTERS / 2) + depth - LEAST_DEPTH, 1);
        }
        done += 1;
    }
    finish(lane, done);
}
