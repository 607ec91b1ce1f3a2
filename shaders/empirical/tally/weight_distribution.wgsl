// Counts the groups by their number of zero digits.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        var weight = 0u;
        for (var place = 0u; place < SPAN; place++) {
            weight += u32(digit(item * SPAN + place) == 0);
        }
        count(weight, 1);
        done += 1;
    }
    finish(lane, done);
}
