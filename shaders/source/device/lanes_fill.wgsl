// Each invocation writes its lane's piece of the batch.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let params = dispatch.params;
    let lane = lane_index(global_id);
    if lane >= params.lanes {
        return;
    }
    begin_lane(lane);
    load_state(lane);
    var mismatch = 0u;
    if lane == 0 {
        #for w in 0..$STATE_WORDS
        mismatch |= state[$w] ^ table[$w];
        #end
    }

    for (; made < params.lane_length; made += ROUND) {
        next_round();
    }

    if lane + 1 < params.lanes {
        #for w in 0..$STATE_WORDS
        mismatch |= state[$w] ^ states[$w * params.stride + lane + 1];
        #end
    }
    attest(ROUNDS_SLOT, made / ROUND);
    attest(JOINED_SLOT, u32(mismatch == 0));
}
