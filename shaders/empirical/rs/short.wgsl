// Scores windows up to 256 that are not powers of two. Neighbouring lanes take neighbouring blocks.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let job = job_of(group_index(workgroup_id));
    let first_block = (group_index(workgroup_id) - job.first_group) * BLOCKS_PER_LANE * WORKGROUP;
    let end_block = min(job.blocks, first_block + BLOCKS_PER_LANE * WORKGROUP);
    var tally = Tally();
    for (var block = first_block + lane; block < end_block; block += WORKGROUP) {
        let start = job.start + block * job.window;
        var read = 0u;
        var sums = Sums();
        for (var at = start; at < start + job.window; at++) {
            sums += sums_of(load_word(at));
            read += 1;
        }
        let whole = sums.x / job.window;
        let fraction = (((sums.x - whole * job.window) << COARSE_SLOPE_BITS) + job.window - 1) / job.window;
        var path = 0u;
        var extremes = vec2(0);
        for (var t = 1u; t <= job.window; t++) {
            path += load_word(start + t - 1) - whole;
            extremes = widened(extremes, path - ((t * fraction) >> COARSE_SLOPE_BITS));
            read += 1;
        }
        let spread = subtract64(multiply64(squares_of(sums), U64(job.window, 0)), multiply(sums.x, sums.x));
        let ratio = short_ratio(job.window, extremes.x - extremes.y, spread);
        tally = with_score(tally, score(ratio), read == 2 * job.window);
    }
    publish_tally(lane, tally, job.tally_slot);
}
