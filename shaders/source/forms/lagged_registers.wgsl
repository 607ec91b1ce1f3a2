// A lagged generator whose state fits a lane's registers.

// Words are renewed in place, so the state is back in order after WORDS steps.
#for place in 0..$WORDS
fn renew$place() -> u32 {
    var taps: Taps;
    #for tap in 0..$TAP_COUNT
    taps[$tap] = state[($place + TAPS[$tap]) % WORDS];
    #end
    state[$place] = successor(taps);
    return output_of(taps[0], state[$place]);
}
#end

fn next_round() {
    #for lap in 0..$ROUND/$WORDS
    #for place in 0..$WORDS
    emit_word(renew$place(), $lap * WORDS + $place);
    #end
    #end
}
