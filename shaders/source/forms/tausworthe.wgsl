// The xor of one Tausworthe register for each word of the state.

fn next_output() -> u32 {
    var sum = 0u;
    #for index in 0..$STATE_WORDS
    sum ^= advance$index();
    #end
    return sum >> (32 - OUTPUT_BITS);
}

fn next_round() {
    #for i in 0..$ROUND
    emit_word(next_output(), $i);
    #end
}

fn jump() {
    #for index in 0..$STATE_WORDS
    jump$index();
    #end
}
