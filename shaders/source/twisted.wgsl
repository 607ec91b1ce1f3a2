// T800 and TT800. Words are renewed in place, so the state is back in order after STATE_WORDS steps.

fn successor(oldest: u32, middle: u32) -> u32 {
    return middle ^ (oldest >> 1) ^ select(0, TWIST, (oldest & 1) == 1);
}

fn temper(word: u32) -> u32 {
    if TEMPERED == 0 {
        return word;
    }
    var y = word ^ ((word << 7) & TEMPER_7);
    y ^= (y << 15) & TEMPER_15;
    return y ^ (y >> 16);
}

fn next_round() {
    #for i in 0..$ROUND
    emit(temper(state[$i % STATE_WORDS]), $i);
    state[$i % STATE_WORDS] = successor(state[$i % STATE_WORDS], state[($i + MIDDLE) % STATE_WORDS]);
    #end
}

// The sum of the states p steps on, over the set bits p of the leap. All lanes branch alike.
fn jump() {
    var sum: array<u32, STATE_WORDS>;
    for (var first = 0u; first < 32 * STATE_WORDS; first += STATE_WORDS) {
        let next_word = min(first / 32 + 1, STATE_WORDS - 1);
        let bits = word_at(U64(leap(first / 32), leap(next_word)), first % 32);
        #for i in 0..$STATE_WORDS
        if ((bits >> $i) & 1) == 1 {
            #for w in 0..$STATE_WORDS
            sum[$w] ^= state[($i + $w) % STATE_WORDS];
            #end
        }
        state[$i] = successor(state[$i], state[($i + MIDDLE) % STATE_WORDS]);
        #end
    }
    state = sum;
}
