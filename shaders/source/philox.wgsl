// Philox4x32. The state is four counter words, then two key words.

fn add_to_counter(amount: U128) {
    let counter = add128(U128(state[0], state[1], state[2], state[3]), amount);
    state = array(counter.x, counter.y, counter.z, counter.w, state[4], state[5]);
}

fn mix_round(x: vec4<u32>, key: vec2<u32>) -> vec4<u32> {
    let first = multiply(x.x, MULTIPLIER_0);
    let second = multiply(x.z, MULTIPLIER_1);
    return vec4(second.y ^ x.y ^ key.x, second.x, first.y ^ x.w ^ key.y, first.x);
}

fn next_block() {
    var x = vec4(state[0], state[1], state[2], state[3]);
    var key = vec2(state[4], state[5]);
    #for r in 0..$ROUNDS
    x = mix_round(x, key);
    key += vec2(KEY_STEP_0, KEY_STEP_1);
    #end
    #for i in 0..4
    emit(x[$i], $i);
    #end
    add_to_counter(U128(1, 0, 0, 0));
}

fn next_round() {
    for (var made = 0u; made < ROUND; made += 4) {
        next_block();
    }
}

fn jump() {
    add_to_counter(U128(leap(0), leap(1), leap(2), leap(3)));
}
