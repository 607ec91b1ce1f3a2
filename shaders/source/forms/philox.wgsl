// Philox with four words. CONSTANTS holds the two multipliers and the two key steps, two limbs each.

fn mixed(x: array<Word, 4>, key: array<Word, 2>) -> array<Word, 4> {
    let first = multiply_words(x[0], word_of(CONSTANTS[0], CONSTANTS[1]));
    let second = multiply_words(x[2], word_of(CONSTANTS[2], CONSTANTS[3]));
    return array<Word, 4>(second[1] ^ x[1] ^ key[0], second[0], first[1] ^ x[3] ^ key[1], first[0]);
}

fn block() -> array<Word, 4> {
    var x = array<Word, 4>(word_in_state(0), word_in_state(1), word_in_state(2), word_in_state(3));
    var key = array<Word, 2>(word_in_state(4), word_in_state(5));
    #for round in 0..$ROUNDS
    x = mixed(x, key);
    key = array<Word, 2>(plus(key[0], word_of(CONSTANTS[4], CONSTANTS[5])), plus(key[1], word_of(CONSTANTS[6], CONSTANTS[7])));
    #end
    return x;
}
