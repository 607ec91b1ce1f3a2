// Writes the leaves of the tree, when no window calls for the sweep. A lane takes a few runs.

struct Params {
    runs: u32,
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let first_run = group_index(workgroup_id) * RUNS_PER_LANE * WORKGROUP;
    let end_run = min(dispatch.params.runs, first_run + RUNS_PER_LANE * WORKGROUP);
    var swept = 0u;
    for (var run = first_run + lane; run < end_run; run += WORKGROUP) {
        var sums = Sums();
        var centred = NO_EXTREMES;
        #for q in 0..8
        let quad$q = load_quad(run * (FAN / 4) + $q);
        #for i in 0..4
        sums += sums_of(quad$q[$i]);
        centred = widened(centred, sums.x - (4 * $q + $i + 1) * CENTRE);
        #end
        #end
        write_leaf(run, sums.x, squares_of(sums), centred);
        swept += 1;
    }
    attest(RUNS_SLOT, swept);
}
