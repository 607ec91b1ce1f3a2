// Counts the values that end a row of 1 to SPAN without a fall. A lane takes four neighbouring items
// at a time, which share most of their values. For runs down, FLIP reverses the order of the values.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var rows = array<u32, SPAN>();
    for (var item = items.x + 4 * lane; item < items.y; item += 4 * LANES) {
        let last = items.y + SPAN - 2;
        var before = digit(item) ^ FLIP;
        var rises = 0u;
        #for place in 1..$SPAN+3
        let value$place = digit(min(item + $place, last)) ^ FLIP;
        rises |= u32(before <= value$place) << $place;
        before = value$place;
        #end
        // A bit for each item, at the place of its last value.
        var row = ((1u << min(items.y - item, 4)) - 1) << (SPAN - 1);
        #for back in 0..$SPAN
        rows[$back] += countOneBits(row);
        row &= rises << $back;
        #end
    }
    #for back in 0..$SPAN
    count($back, rows[$back]);
    #end
    finish(lane, rows[0]);
}
