// An item is a point of the batch, and its key is its cell.

// The first digits of the replication, which follow its last.
@group(1) @binding(0) var<storage, read> wrapped: array<u32>;

fn digit_word(digit: u32, word: u32) -> u32 {
    #if $DIMENSION-$STRIDE
    if digit >= dispatch.params.digits {
        return wrapped[(digit - dispatch.params.digits) * DIGIT_WORDS + word];
    }
    #end
    return load_word(digit * DIGIT_WORDS + word);
}

fn appended(cell: U128, digit: u32) -> U128 {
    var sum = U128(digit_word(digit, 0), 0, 0, 0);
    #if $DIGIT_WORDS-1
    sum.y = digit_word(digit, 1);
    #end
    sum = add128(sum, multiply128(cell, DIVISIONS[0]));
    sum = add128(sum, multiply128(U128(0, cell.xyz), DIVISIONS[1]));
    sum = add128(sum, multiply128(U128(0, 0, cell.xy), DIVISIONS[2]));
    // The driver then drops the arithmetic on the words that no cell needs.
    return select(U128(), sum, vec4(0u, 1u, 2u, 3u) < vec4(CELL_WORDS));
}

fn key_of(item: u32) -> Key {
    var cell = U128();
    #for axis in 0..$DIMENSION
    cell = appended(cell, dispatch.params.first_digit + item * STRIDE + $axis);
    #end
    return in_slice(cell);
}
