// Scores the blocks that were searched in several parts. A lane takes one block.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let job = job_of(group_index(workgroup_id));
    let block = (group_index(workgroup_id) - job.first_group) * WORKGROUP + lane;
    var tally = Tally();
    if block < job.blocks {
        var extremes = Extremes(LEVEL_GROUND, LEVEL_GROUND);
        owed += job.parts;
        for (var part = 0u; part < job.parts; part++) {
            extremes = merged(extremes, parts[job.first_part + block * job.parts + part]);
            owed -= 1;
        }
        let start = job.start + block * job.window;
        let inside = subtract128(moments_before(start + job.window), moments_before(start));
        tally = with_score(tally, score_long(job, extremes, inside), owed == 0);
    }
    publish_tally(lane, tally, job.tally_slot);
}
