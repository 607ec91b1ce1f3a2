// Counts the tuples of residues. A lane takes a run of tuples, so that it reduces each number about once.

const RUN = GROUP_ITEMS / LANES;

fn residue_of(number: u32) -> u32 {
    var residue = digit(number * STRIDE) % MODULUS;
    #if $STRIDE-1
    residue = (residue + digit(number * STRIDE + 1) % MODULUS * BASE) % MODULUS;
    #end
    return residue;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    let first = items.x + RUN * lane;
    var cell = 0u;
    var done = 0u;
    if first < items.y {
        #for place in 0..$TUPLE-1
        cell = cell * MODULUS + residue_of(first + $place);
        #end
        for (var item = first; item < min(first + RUN, items.y); item++) {
            cell = cell % (COUNTERS / MODULUS) * MODULUS + residue_of(item + TUPLE - 1);
            count(cell, 1);
            done += 1;
        }
    }
    finish(lane, done);
}
