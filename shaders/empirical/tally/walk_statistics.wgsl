// Counts the walks by each of their five statistics.

// The step with this number in the walk of an item: 1 or -1.
fn step_of(item: u32, number: u32) -> i32 {
    let bit = (digit(item * SPAN + number / BITS) >> (BITS - 1 - number % BITS)) & 1;
    return 2 * i32(bit) - 1;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        var height = 0;
        var highest = 0;
        // The height after the last odd step.
        var before = 0;
        var above = 0u;
        var returns = 0u;
        var crossings = 0u;
        for (var number = 0u; number < LENGTH; number += 2) {
            let odd = height + step_of(item, number);
            height = odd + step_of(item, number + 1);
            highest = max(highest, max(odd, height));
            above += u32(odd > 0);
            returns += u32(height == 0);
            crossings += u32(odd * before < 0);
            before = odd;
        }
        count(u32(i32(LENGTH) + height) / 2, 1);
        count((LENGTH + 1) + u32(highest), 1);
        count(2 * (LENGTH + 1) + above, 1);
        count(3 * (LENGTH + 1) + returns, 1);
        count(4 * (LENGTH + 1) + crossings, 1);
        done += 1;
    }
    finish(lane, done);
}
