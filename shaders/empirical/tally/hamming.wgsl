// Counts the tuples of classes. Teams of neighbouring lanes first weigh the workgroup's blocks.

const BLOCKS = GROUP_ITEMS + TUPLE - 1;

var<workgroup> sh_weights: array<atomic<u32>, BLOCKS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var block = lane; block < BLOCKS; block += LANES) {
        atomicStore(&sh_weights[block], 0u);
    }
    let items = begin(workgroup_id, lane);
    workgroupBarrier();
    for (var block = lane / TEAM; block < items.y - items.x + TUPLE - 1; block += LANES / TEAM) {
        var weight = 0u;
        for (var place = lane % TEAM; place < LENGTH; place += TEAM) {
            weight += countOneBits(digit((items.x + block) * LENGTH + place));
        }
        atomicAdd(&sh_weights[block], weight);
    }
    workgroupBarrier();
    var done = 0u;
    for (var item = lane; item < items.y - items.x; item += LANES) {
        var cell = 0u;
        #for place in 0..$TUPLE
        let weight$place = atomicLoad(&sh_weights[item + $place]);
        cell = 3 * cell + u32(weight$place >= MIDDLING[0]) + u32(weight$place > MIDDLING[1]);
        #end
        count(cell, 1);
        done += 1;
    }
    finish(lane, done);
}
