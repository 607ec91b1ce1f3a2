// An LCG modulo 2^64 or 2^128 whose state is scrambled into the output.

#if $IS_SPLITMIX
fn next_output() -> U128 {
    var y = plus(word_in_state(0), U64(INCREMENT[0], INCREMENT[1]));
    set_word(0, y);
    y = multiply64(y ^ down(y, 30), U64(MIXERS[0], MIXERS[1]));
    y = multiply64(y ^ down(y, 27), U64(MIXERS[2], MIXERS[3]));
    return limbs_of(y ^ down(y, 31));
}
#end

#if $IS_PCG32
fn next_output() -> U128 {
    let x = word_in_state(0);
    set_word(0, plus(multiply64(x, U64(MULTIPLIER[0], MULTIPLIER[1])), word_in_state(1)));
    let folded = down(x ^ down(x, 18), 27).x;
    return U128(word_at(U64(folded), x.y >> 27), 0, 0, 0);
}
#end

#if $IS_PCG64
fn next_output() -> U128 {
    let low = U64(MULTIPLIER[0], MULTIPLIER[1]);
    let crossed = plus(multiply64(word_in_state(1), low), multiply64(word_in_state(0), U64(MULTIPLIER[2], MULTIPLIER[3])));
    let x = add128(add128(multiply64_wide(word_in_state(0), low), U128(0, 0, crossed)), U128(word_in_state(2), word_in_state(3)));
    set_word(0, x.xy);
    set_word(1, x.zw);
    let folded = x.xy ^ x.zw;
    return U128(shift_right128(U128(folded, folded), x.w >> 26).xy, 0, 0);
}
#end

fn next_round() {
    #for i in 0..$ROUND
    emit(next_output(), $i);
    #end
}
