// Mirrors `Bits`.
fn chosen_bits(output: U128) -> U128 {
    #if $BITS_SCALED
    let word = U128(scale1(output), 0, 0);
    #else
    let word = output;
    #end
    let chosen = shift_right128(word, BITS_LOW) & shift_right128(U128(0xFFFFFFFF), 128 - BITS_COUNT);
    #if $BITS_REVERSED
    return shift_right128(reverseBits(chosen.wzyx), 128 - BITS_COUNT);
    #else
    return chosen;
    #end
}
