// Counts the strings by their set of borders, which a binary search finds among the SETS.

// Some drivers copy a constant array for every lookup, so the search reads this copy of SETS.
var<workgroup> sh_sets: array<u32, COUNTERS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    if lane == 0 {
        #for index in 0..$COUNTERS
        sh_sets[$index] = SETS[$index];
        #end
    }
    workgroupBarrier();
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        let string = digit(item);
        var borders = 0u;
        #for length in 1..$BITS
        borders |= u32((string >> (BITS - $length)) == (string & ((1u << $length) - 1))) << $length;
        #end
        var found = 0u;
        for (var step = (1u << HALVINGS) / 2; step > 0; step /= 2) {
            let later = min(found + step, COUNTERS - 1);
            found = select(found, later, sh_sets[later] <= borders);
        }
        count(found, 1);
        done += 1;
    }
    finish(lane, done);
}
