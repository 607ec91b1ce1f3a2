// MRG32k3a. The state is three x, then three y.

fn step_both() {
    let x = fold_mod(add64(multiply(state[1], X_LAG2), multiply(M1 - state[0], X_LAG3)), M1);
    let y = fold_mod(add64(multiply(state[5], Y_LAG1), multiply(M2 - state[3], Y_LAG3)), M2);
    state = array(state[1], state[2], x, state[4], state[5], y);
}

fn next_round() {
    #for i in 0..$ROUND
    step_both();
    emit(state[2] - state[5] + select(M1, 0, state[2] > state[5]), $i);
    #end
}

// The sum of the states p steps on, each times the leap's weight p for its component.
fn jump() {
    var sum: array<u32, STATE_WORDS>;
    for (var p = 0u; p < 3; p++) {
        #for w in 0..3
        sum[$w] = add_mod(sum[$w], fold_mod(multiply(state[$w], leap(p)), M1), M1);
        sum[3 + $w] = add_mod(sum[3 + $w], fold_mod(multiply(state[3 + $w], leap(3 + p)), M2), M2);
        #end
        step_both();
    }
    state = sum;
}
