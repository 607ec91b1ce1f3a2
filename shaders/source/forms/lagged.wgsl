// The rule of a lagged generator. TAPS are the places that it reads among the last WORDS, oldest first.

alias Taps = array<u32, TAP_COUNT>;

fn successor(taps: Taps) -> u32 {
    #if $ADDITIVE
    return select(add_mod(taps[0], taps[1], MODULUS), subtract_mod(taps[0], taps[1], MODULUS), SUBTRACTS == 1);
    #else
    #if $TWIST
    let joined = (taps[0] & ~LOW_MASK) | (taps[1] & LOW_MASK);
    return taps[2] ^ (joined >> 1) ^ select(0, TWIST, (joined & 1) == 1);
    #else
    var sum = 0u;
    #for tap in 0..$TAP_COUNT
    sum ^= taps[$tap];
    #end
    return sum;
    #end
    #end
}

fn output_of(oldest: u32, newest: u32) -> u32 {
    var y = select(newest, oldest, STATE_FIRST == 1);
    y ^= select(y >> TEMPERING[0], 0, TEMPERING[0] == 0);
    y ^= (y << TEMPERING[1]) & TEMPERING[2];
    y ^= (y << TEMPERING[3]) & TEMPERING[4];
    return y ^ select(y >> TEMPERING[5], 0, TEMPERING[5] == 0);
}
