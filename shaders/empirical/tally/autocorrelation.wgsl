// For each lag, sums the low and the high words of the products, and their factors.

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let items = begin(workgroup_id, lane);
    var done = 0u;
    for (var index = 0u; index < COUNTERS / 3; index++) {
        let earlier = SPAN - 1 - LAGS[index];
        var sums = array<U64, 3>();
        for (var item = items.x + lane; item < items.y; item += LANES) {
            let a = digit(item + earlier);
            let b = digit(item + SPAN - 1);
            let product = multiply(a, b);
            sums[0] = add64(sums[0], U64(product.x, 0));
            sums[1] = add64(sums[1], U64(product.y, 0));
            sums[2] = add64(sums[2], add64(U64(a, 0), U64(b, 0)));
            done += 1;
        }
        #for sum in 0..3
        count(3 * index + $sum, sums[$sum]);
        #end
    }
    finish(lane, done / (COUNTERS / 3));
}
