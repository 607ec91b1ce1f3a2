// Runs a user's init and step, a stream to a lane. The glue also defines `start(seed)`, and
// `load_state(at)` and `save_state(at)`, by which a stream goes on in a later dispatch.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let params = dispatch.params;
    let stream = lane_index(global_id);
    if stream >= params.streams {
        return;
    }
    #if $TURN
    let is_new = params.from_call == 0;
    #else
    // A sweep of no calls just seeds the streams.
    let is_new = params.calls == 0;
    #end
    if is_new {
        start(params.seed + stream);
    } else {
        load_state(stream * STATE_WORDS);
    }
    var call = params.from_call;
    for (; call < params.to_call; call++) {
        store_call(stream, call, advance());
    }
    #if $CARRIES
    save_state(stream * STATE_WORDS);
    #end
    attest_lane(call - params.from_call);
}
