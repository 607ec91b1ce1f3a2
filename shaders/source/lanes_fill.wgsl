// Each lane writes its piece of the batch.
//
// Lane 0 must start in the state that the host computed, and every lane must end in the state that
// its neighbour started in. That proves, on every batch, that the pieces form the one true sequence.

struct Params {
    stride: u32,
    lanes: u32,
    lane_length: u32,
    outputs: u32,
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let params = dispatch.params;
    let lane = lane_index(global_id);
    if lane >= params.lanes {
        return;
    }
    load_state(lane);
    var mismatch = 0u;
    if lane == 0 {
        #for w in 0..$STATE_WORDS
        mismatch |= state[$w] ^ table[$w];
        #end
    }

    let first_quad = lane * (params.lane_length / 4);
    next_quad = first_quad;
    end_quad = params.outputs / 4;
    for (var made = 0u; made < params.lane_length; made += ROUND) {
        next_round();
    }

    if lane + 1 < params.lanes {
        #for w in 0..$STATE_WORDS
        mismatch |= state[$w] ^ states[$w * params.stride + lane + 1];
        #end
    }
    attest(OUTPUTS_SLOT, 4 * (next_quad - first_quad));
    attest(JOINED_SLOT, u32(mismatch == 0));
}
