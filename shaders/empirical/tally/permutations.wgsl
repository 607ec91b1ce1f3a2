// Counts the groups by the number of their order. The loops are unrolled, which keeps the values in registers.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        var values = array<u32, SPAN>();
        #for place in 0..$SPAN
        values[$place] = digit(item * SPAN + $place);
        #end
        var number = 0u;
        #for step in 1..$SPAN
        var largest$step = values[0];
        var place$step = 0u;
        #for place in 1..$SPAN+1-$step
        place$step = select(place$step, $place, values[$place] > largest$step);
        largest$step = max(largest$step, values[$place]);
        #end
        #for place in 0..$SPAN-$step
        values[$place] = select(values[$place], values[SPAN - $step], place$step == $place);
        #end
        number = number * (SPAN + 1 - $step) + place$step;
        #end
        count(number, 1);
        done += 1;
    }
    finish(lane, done);
}
