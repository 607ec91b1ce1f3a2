// What the kernels that write the leaves of the tree share.

@group(1) @binding(0) var<storage, read_write> moments: array<Moments>;
@group(1) @binding(1) var<storage, read_write> bounds: array<Bounds>;

// `centred` are the extremes of the running sum of (sample - CENTRE).
fn write_leaf(run: u32, sum: u32, squares: U64, centred: vec2<i32>) {
    moments[run] = moments_of(sum, squares);
    bounds[run] = pack_bounds(centred, FAN_BITS + OWN_SHIFT);
}
