// Jumps the start states of the first `count` lanes, and stores them `offset` lanes further on.

struct Params {
    stride: u32,
    count: u32,
    offset: u32,
    leap_start: u32,
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let params = dispatch.params;
    let lane = lane_index(global_id);
    if lane >= params.count {
        return;
    }
    load_state(lane);
    leap_start = params.leap_start;
    jump();
    #for w in 0..$STATE_WORDS
    states[$w * params.stride + lane + params.offset] = state[$w];
    #end
    attest(JUMPED_SLOT, 1);
}
