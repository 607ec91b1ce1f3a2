// Mirrors `Scale`: floor(z * divisions / range), by a shift or a fixed-point multiplication.
fn scale(z: u32) -> u32 {
    var digit = (z >> SCALE_SHIFT) * SCALE_WHOLE;
    if (SCALE_FRACTION_LOW | SCALE_FRACTION_HIGH) != 0 {
        digit += add64(multiply(z, SCALE_FRACTION_HIGH), U64(multiply(z, SCALE_FRACTION_LOW).y, 0)).y;
    }
    return digit;
}
