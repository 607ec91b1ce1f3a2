// Calls a user's hash. The glue also defines `counter`, from which `advance` takes its arguments.

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) local: u32) {
    let params = dispatch.params;
    var done = 0u;
    // Neighbouring lanes make neighbouring outputs.
    for (var i = 0u; i < CALLS_PER_LANE; i++) {
        let item = (group_index(workgroup_id) * CALLS_PER_LANE + i) * WORKGROUP + local;
        if item >= params.streams * params.calls {
            break;
        }
        #if $TURN
        let stream = item / CALLS_PER_TURN;
        let call = item % CALLS_PER_TURN;
        counter = U128(call, 0, 0, 0);
        counter[STATE_WORDS - 1] += params.seed + stream;
        #else
        let stream = item % STREAMS;
        let call = item / STREAMS;
        var start = U128();
        #for w in 0..$STATE_WORDS
        start[$w] = states[stream * STATE_WORDS + $w];
        #end
        counter = add128(start, U128(add64(U64(params.first_low, params.first_high), U64(call, 0)), 0, 0));
        #end
        store_call(stream, call, advance());
        done++;
    }
    attest_lane(done);
}
