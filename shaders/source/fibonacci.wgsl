// x[n] = x[n - STATE_WORDS] - x[n - SHORT_LAG] mod MODULUS.

const MIDDLE = STATE_WORDS - SHORT_LAG;

// Words are renewed in place, so the state is back in order after STATE_WORDS steps.
fn next_round() {
    #for i in 0..$ROUND
    state[$i % STATE_WORDS] = subtract_mod(state[$i % STATE_WORDS], state[($i + MIDDLE) % STATE_WORDS], MODULUS);
    emit(state[$i % STATE_WORDS], $i);
    #end
}

// The sum of the states p steps on, each times the leap's weight p.
fn jump() {
    var sum: array<u32, STATE_WORDS>;
    for (var p = 0u; p < STATE_WORDS; p++) {
        let weight = Factor(leap(2 * p), leap(2 * p + 1));
        #for w in 0..$STATE_WORDS
        sum[$w] = add_mod(sum[$w], multiply_mod(state[$w], weight, MODULUS), MODULUS);
        #end
        let newest = subtract_mod(state[0], state[MIDDLE], MODULUS);
        #for w in 1..$STATE_WORDS
        state[$w - 1] = state[$w];
        #end
        state[STATE_WORDS - 1] = newest;
    }
    state = sum;
}
