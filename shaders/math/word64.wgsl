// The 64-bit `Word` of generators that also come in 32 bits. Shifts are by 1 to 63.

alias Word = U64;

fn plus(a: Word, b: Word) -> Word {
    return add64(a, b);
}

fn up(word: Word, bits: u32) -> Word {
    return select(shift_left64(word, max(bits % 32, 1)), U64(0, word.x << (bits % 32)), bits >= 32);
}

fn down(word: Word, bits: u32) -> Word {
    return shift_right64(select(word, U64(word.y, 0), bits >= 32), bits % 32);
}

fn rotated(word: Word, bits: u32) -> Word {
    return up(word, bits) | down(word, 64 - bits);
}

// The low word of the product, then the high one.
fn multiply_words(a: Word, b: Word) -> array<Word, 2> {
    let product = multiply64_wide(a, b);
    return array<Word, 2>(product.xy, product.zw);
}

fn word_of(low: u32, high: u32) -> Word {
    return U64(low, high);
}

fn limbs_of(word: Word) -> U128 {
    return U128(word, 0, 0);
}
