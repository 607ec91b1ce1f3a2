// Correctly rounded single precision, which WGSL does not promise.
//
// The hardware's own quotient or root is only a first guess, which may be dozens of units out. Its
// residual is small, so wrapping integers give it exactly, and they settle the last bit. Nothing
// depends on the way in which the hardware rounds.

alias Words = vec4<u32>;
alias Floats = vec4<f32>;

const FRACTION_BITS = 23u;
const FRACTION_MASK = 0x7FFFFFu;
const LEADING_BIT = 0x800000u;

// For a normal result. The exponent may be negative, by wrapping.
fn times_power_of_two(value: f32, exponent: u32) -> f32 {
    return bitcast<f32>(bitcast<u32>(value) + (exponent << FRACTION_BITS));
}

// Rounds to nearest, ties to even, but gives at least 1. For values below 2^55.
fn to_float(value: U64) -> f32 {
    let excess = firstLeadingBit(word_at(value, FRACTION_BITS) | 1);
    let kept = word_at(value, excess);
    let dropped = (value.x << 1) << (31 - excess);
    let rounded = kept + u32((dropped | (kept & 1)) > 0x80000000);
    return times_power_of_two(f32(i32(max(rounded, 1))), excess);
}

// The 24-bit mantissas of the floats with these bits, times 2^shift.
fn shifted_mantissa(bits: Words, shift: Words) -> Floats {
    return bitcast<Floats>((bits & Words(FRACTION_MASK)) | (150 + shift) * LEADING_BIT);
}

// From 2^23 to 2^24 a float's bits count in ones, and just outside they still make a good guess.
// Reading them is cheaper than a conversion, which must saturate.
fn whole_near(value: Floats) -> Words {
    return bitcast<Words>(value) - 149 * LEADING_BIT;
}

// The rounded result or the number below it, from a guess and its residual. The sum is
// 1.5 * 2^20 + 1/4 + the guess's error, and its bits count in eighths.
fn refine(guess: Words, residual: Words, scale: Floats) -> Words {
    let sum = scale * Floats(bitcast<vec4<i32>>(residual)) + 1572864.25;
    return guess + (bitcast<Words>(sum) >> Words(3)) - (0x49C00000u >> 3);
}

// 1 where the signed residual is above the limit.
fn exceeds(residual: Words, limit: Words) -> Words {
    return Words(bitcast<vec4<i32>>(residual) > bitcast<vec4<i32>>(limit));
}

// dividend / sqrt(radicand), with the root and the quotient each rounded to nearest. The operands are
// positive and the result is normal. The shifts bring the root and the quotient between 2^23 and 2^24.
//
// Each step waits for the one before, so four are worked side by side.
fn over_root(dividend: Floats, radicand: Floats) -> Floats {
    // With a bias of 128, the exponent's last bit is its parity.
    let radicand_bits = bitcast<Words>(radicand) + LEADING_BIT;
    let radicand_shift = 23 + ((radicand_bits >> Words(FRACTION_BITS)) & Words(1));
    let square = shifted_mantissa(radicand_bits, radicand_shift);
    let square_low = radicand_bits << radicand_shift;
    let inverse = inverseSqrt(square);
    var root = whole_near(square * inverse);
    root = refine(root, square_low - root * root, 0.5 * inverse);
    root += exceeds(square_low - root * root, root);

    let bits = bitcast<Words>(dividend);
    let shift = select(Words(23), Words(24), ((bits & Words(FRACTION_MASK)) | Words(LEADING_BIT)) < root);
    let numerator_low = bits << shift;
    var quotient = whole_near(shifted_mantissa(bits, shift) * inverse);
    quotient = refine(quotient, numerator_low - quotient * root, inverse);
    quotient += exceeds(numerator_low - quotient * root, root >> Words(1));

    // The quotient's leading bit carries into the exponent.
    let lowered = (radicand_bits >> Words(24)) + shift - 86;
    return bitcast<Floats>((bits & Words(~FRACTION_MASK)) - lowered * LEADING_BIT + quotient);
}
