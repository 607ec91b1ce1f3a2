// Counts the tuples of SPAN residues. A lane takes a run of tuples, so that it reduces each output about once.

const RUN = GROUP_ITEMS / LANES;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    let first = items.x + RUN * lane;
    var cell = 0u;
    var done = 0u;
    if first < items.y {
        #for place in 0..$SPAN-1
        cell = cell * MODULUS + digit(first + $place) % MODULUS;
        #end
        for (var item = first; item < min(first + RUN, items.y); item++) {
            cell = cell % (COUNTERS / MODULUS) * MODULUS + digit(item + SPAN - 1) % MODULUS;
            count(cell, 1);
            done += 1;
        }
    }
    finish(lane, done);
}
