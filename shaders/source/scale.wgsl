// Mirrors `Scale`: an output's digit, by a shift or by fixed-point multiplications.
//
// Its numbers are constants, or are given with the dispatch. Either way, a factor's limbs are known to be zero
// outside FIRST_LIMB..END_LIMB.
fn scale$ID(output: U128) -> U64 {
    #if $IS_GIVEN
    let last_digit = dispatch.params.scale[0].xy;
    let shift = dispatch.params.scale[0].z;
    #else
    const last_digit = U64(SCALE_NUMBERS$ID[0], SCALE_NUMBERS$ID[1]);
    const shift = SCALE_NUMBERS$ID[2];
    #end
    #if $SHIFTS
    #if $LIMBS-1
    return shift_right128(output, shift).xy & last_digit;
    #else
    return U64((output.x >> shift) & last_digit.x, 0);
    #end
    #else
    var limb: u32;
    var floors = array<U64, 2>();
    var carry: U64;
    #for factor in 0..$FACTORS
    var product$factor = array<u32, 2 * $LIMBS + 2>();
    #for i in 0..$LIMBS
    carry = U64();
    #for j in $FIRST_LIMB..2*$LIMBS+2-$i
    #for number in 4+$factor*$FACTOR_LIMBS+$j..5+$factor*$FACTOR_LIMBS+$j
    #if $IS_GIVEN
    limb = select(0, dispatch.params.scale[$number / 4][$number % 4], $j < $END_LIMB);
    #else
    limb = SCALE_NUMBERS$ID[$number];
    #end
    #end
    carry = multiply_add(output[$i], limb, product$factor[$i + $j], carry.y);
    product$factor[$i + $j] = carry.x;
    #end
    #end
    floors[$factor] = U64(product$factor[2 * $LIMBS], product$factor[2 * $LIMBS + 1]);
    #end
    let digit = subtract64(floors[0], multiply64(floors[1], add64(last_digit, U64(1, 0))));
    return U64(digit.x, select(digit.y, 0, last_digit.y == 0));
    #end
}
