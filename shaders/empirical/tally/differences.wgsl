// Counts the differences by their leading bits. The FACTORS make a sum wrap round where a difference does.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        var sum = 0u;
        #for place in 0..$ORDER+1
        sum += FACTORS[$place] * digit(item + $place * LAG);
        #end
        count(sum >> (32 - firstLeadingBit(COUNTERS)), 1);
        done += 1;
    }
    finish(lane, done);
}
