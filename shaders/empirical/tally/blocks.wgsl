// Classes blocks by their sums. A team of neighbouring lanes reads one block.

var<workgroup> sh_sums: array<U64, LANES>;

// A walk's step, as the changes in x and y that it makes; or else the digit itself.
fn added(sum: U64, value: u32) -> U64 {
    #if $WALKS
    let change = 1 - 2 * (value & 1);
    return sum + select(U64(change, 0), U64(0, change), value > 1);
    #else
    return add64(sum, U64(value, 0));
    #end
}

fn joined(a: U64, b: U64) -> U64 {
    return select(add64(a, b), a + b, WALKS == 1);
}

fn class_of(sum: U64) -> u32 {
    #if $WALKS
    let end = bitcast<vec2<i32>>(sum);
    let is_upper = end.y > 0 || (end.y == 0 && end.x > 0);
    return select(2 + u32(end.x >= 0), u32(end.x <= 0), is_upper);
    #else
    let twice = add64(sum, sum);
    let twice_mean = U64(TWICE_MEAN[0], TWICE_MEAN[1]);
    return u32(!less64(twice, twice_mean)) + u32(all(twice == twice_mean));
    #end
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    let item = items.x + lane / TEAM;
    var sum = U64();
    if item < items.y {
        for (var place = lane % TEAM; place < SPAN; place += TEAM) {
            sum = added(sum, digit(item * SPAN + place));
        }
    }
    for (var half = TEAM / 2; half > 0; half /= 2) {
        sh_sums[lane] = sum;
        workgroupBarrier();
        sum = joined(sum, sh_sums[lane ^ half]);
        workgroupBarrier();
    }
    let leads = item < items.y && lane % TEAM == 0;
    if leads {
        count(class_of(sum), 1);
    }
    finish(lane, u32(leads));
}
