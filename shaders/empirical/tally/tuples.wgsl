// Counts the tuples of SPAN digits. Neighbouring lanes take neighbouring tuples.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        var cell = 0u;
        #for place in 0..$SPAN
        cell = cell * DIVISIONS + digit(item * STRIDE + $place);
        #end
        count(cell, 1);
        done += 1;
    }
    finish(lane, done);
}
