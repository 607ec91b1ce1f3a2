// The 32-bit `Word` of generators that also come in 64 bits.

alias Word = u32;

fn plus(a: Word, b: Word) -> Word {
    return a + b;
}

fn up(word: Word, bits: u32) -> Word {
    return word << bits;
}

fn down(word: Word, bits: u32) -> Word {
    return word >> bits;
}

fn rotated(word: Word, bits: u32) -> Word {
    return (word << bits) | (word >> (32 - bits));
}

// The low word of the product, then the high one.
fn multiply_words(a: Word, b: Word) -> array<Word, 2> {
    let product = multiply(a, b);
    return array<Word, 2>(product.x, product.y);
}

fn word_of(low: u32, high: u32) -> Word {
    return low;
}

fn limbs_of(word: Word) -> U128 {
    return U128(word, 0, 0, 0);
}
