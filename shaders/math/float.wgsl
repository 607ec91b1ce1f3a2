// Correctly rounded single precision, which WGSL does not promise.
//
// The hardware's own quotient or root is only a first guess, which may be dozens of units out. Its
// residual is small, so wrapping integers give it exactly, and they settle the last bit.

// mantissa * 2^exponent, with a mantissa from 2^23 to 2^24.
struct Float {
    mantissa: u32,
    exponent: i32,
}

fn power_of_two(exponent: i32) -> f32 {
    return bitcast<f32>((exponent + 127) << 23);
}

// Rounds to nearest, ties to even. For values from 1 to 2^54. The mantissa is below 2^24.
fn to_float(value: U64) -> Float {
    let excess = firstLeadingBit(word_at(value, 23) | 1);
    let kept = word_at(value, excess);
    let dropped = value.x & ((1u << excess) - 1);
    let bits = bitcast<u32>(f32(i32(kept) + i32(2 * dropped + (kept & 1) > (1u << excess))));
    return Float((bits & 0x7FFFFF) | 0x800000, i32((bits >> 23) + excess) - 150);
}

// The rounded result or the number below it, from a guess and the guess's error.
fn refine(guess: u32, error: f32) -> u32 {
    return guess + bitcast<u32>(i32(floor(error + 0.25)));
}

fn square_root(value: Float) -> Float {
    let shift = 24 - u32(value.exponent & 1);
    let radicand = value.mantissa << shift;
    let radicand_float = f32(value.mantissa) * power_of_two(i32(shift));
    let inverse = inverseSqrt(radicand_float);
    let guess = u32(radicand_float * inverse);
    let root = refine(guess, 0.5 * inverse * f32(bitcast<i32>(radicand - guess * guess)));
    let rounded = root + u32(bitcast<i32>(radicand - root * root) > i32(root));
    return Float(rounded, (value.exponent - i32(shift)) >> 1);
}

fn quotient(dividend: Float, divisor: Float) -> Float {
    let shift = 23 + u32(dividend.mantissa < divisor.mantissa);
    let numerator = dividend.mantissa << shift;
    let inverse = 1.0 / f32(divisor.mantissa);
    let guess = u32(f32(dividend.mantissa) * power_of_two(i32(shift)) * inverse);
    let whole = refine(guess, inverse * f32(bitcast<i32>(numerator - guess * divisor.mantissa)));
    let rounded = whole + u32(2 * bitcast<i32>(numerator - whole * divisor.mantissa) > i32(divisor.mantissa));
    return Float(rounded, dividend.exponent - divisor.exponent - i32(shift));
}
