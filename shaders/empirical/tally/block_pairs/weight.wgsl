// The ones in the block that starts at a digit. Its last digit has SURPLUS bits too many.
fn block_weight(first: u32) -> u32 {
    var ones = countOneBits(digit(first + BLOCK_SPAN - 1) >> SURPLUS);
    for (var place = 1u; place < BLOCK_SPAN; place++) {
        ones += countOneBits(digit(first + place - 1));
    }
    return ones;
}
