// Mirrors `Scale`: an output's digit, by a shift or by fixed-point multiplications.
fn scale$ID(output: U128) -> U64 {
    const last_digit = U64($LAST_LOW, $LAST_HIGH);
    #if $SHIFTS
    return shift_right128(output, $SHIFT).xy & last_digit;
    #else
    var floors = array<U64, 2>();
    var carry: U64;
    #for factor in 0..$FACTORS
    var product$factor = array<u32, 2 * $LIMBS + 2>();
    #for i in 0..$LIMBS
    carry = U64();
    #for j in 0..2*$LIMBS+2-$i
    carry = multiply_add(output[$i], SCALE_FACTORS$ID[$factor * $FACTOR_LIMBS + $j], product$factor[$i + $j], carry.y);
    product$factor[$i + $j] = carry.x;
    #end
    #end
    floors[$factor] = U64(product$factor[2 * $LIMBS], product$factor[2 * $LIMBS + 1]);
    #end
    let digit = subtract64(floors[0], multiply64(floors[1], add64(last_digit, U64(1, 0))));
    return U64(digit.x, select(digit.y, 0, last_digit.y == 0));
    #end
}
