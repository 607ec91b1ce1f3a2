// Counts the ones in all the digits.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var ones = 0u;
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        ones += countOneBits(digit(item));
        done += 1;
    }
    count(0, U64(ones, 0));
    finish(lane, done);
}
