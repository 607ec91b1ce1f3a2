// Each invocation writes its lane's piece of the batch.

// The outputs of the rounds before this one.
var<private> made: u32;
var<private> quad: vec4<u32>;

fn emit(output: U128, index: u32) {
    #if $BY_QUADS
    quad = vec4(quad.yzw, sample_of(output).x);
    if index % 4 == 3 {
        #if $TILED
        gather_quad(made / 4 + index / 4, quad);
        #else
        // The last lane may run past the end of the batch.
        if first_index + made + index < wanted {
            store_item((first_index + made) / 4 + index / 4, quad);
        }
        #end
    }
    #else
    store_output(made + index, output);
    #end
}

fn emit_word(output: u32, index: u32) {
    emit(U128(output, 0, 0, 0), index);
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let params = dispatch.params;
    let lane = lane_index(global_id);
    #if $TILED
    member = lane % WORKGROUP;
    #end
    // Lanes past the end keep in step for the barriers; their samples are not wanted.
    begin_lane(lane);
    load_state(min(lane, params.lanes - 1));
    var mismatch = 0u;
    if lane == 0 {
        #for w in 0..$STATE_WORDS
        mismatch |= state[$w] ^ table[$w];
        #end
    }
    #if $HAS_GAPS
    if lane + 1 == params.lanes {
        #for w in 0..$STATE_WORDS
        mismatch |= state[$w] ^ table[STATE_WORDS + $w];
        #end
    }
    #end

    for (var done = 0u; done < params.lane_length; done += ROUND) {
        next_round();
        made += ROUND;
        #if $TILED
        if (done + ROUND) % (4 * BURST) == 0 {
            store_tile((first_index - member * params.lane_length + made) / 4 - BURST, params.lane_length / 4);
        }
        #end
    }

    #if 1-$HAS_GAPS
    if lane + 1 < params.lanes {
        #for w in 0..$STATE_WORDS
        mismatch |= state[$w] ^ states[$w * params.stride + lane + 1];
        #end
    }
    #end
    if lane < params.lanes {
        attest(ROUNDS_SLOT, made / ROUND);
        attest(JOINED_SLOT, u32(mismatch == 0));
    }
}
