// Mirrors `Scale`: floor(u * divisions), by a shift or a fixed-point multiplication.
fn scale$ID(output: U128) -> u32 {
    #if $SHIFTS
    return shift_right128(output, $SHIFT).x;
    #else
    var product = array<u32, 3 * $LIMBS>();
    var carry: U64;
    #for i in 0..$LIMBS
    carry = U64();
    #for j in 0..2*$LIMBS
    carry = multiply_add(output[$i], SCALE_FRACTION$ID[$j], product[$i + $j], carry.y);
    product[$i + $j] = carry.x;
    #end
    product[$i + 2 * $LIMBS] = carry.y;
    #end
    return product[2 * $LIMBS] + output.x * $WHOLE;
    #end
}
