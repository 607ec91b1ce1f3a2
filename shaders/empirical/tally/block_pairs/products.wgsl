// Sums the products of two successive blocks' excesses of ones over zeros, each with LENGTH^2 added.

fn excess(block: u32) -> i32 {
    return 2 * i32(block_weight(block * BLOCK_SPAN)) - i32(LENGTH);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    // A lane takes so few items that their sum fits a word.
    var sum = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        sum += u32(excess(item) * excess(item + 1) + i32(LENGTH * LENGTH));
        done += 1;
    }
    count(0, U64(sum, 0));
    finish(lane, done);
}
