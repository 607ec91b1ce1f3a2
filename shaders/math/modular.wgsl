// Arithmetic on residues.

// A factor and floor(factor * 2^32 / modulus), as `shoup_factor` on the host makes them.
alias Factor = vec2<u32>;

// For a modulus up to 2^31. The estimate of the quotient is at most 1 too small.
fn multiply_mod(value: u32, factor: Factor, modulus: u32) -> u32 {
    let rest = value * factor.x - multiply(value, factor.y).y * modulus;
    return min(rest, rest - modulus);
}

fn subtract_mod(a: u32, b: u32, modulus: u32) -> u32 {
    return a - b + select(0, modulus, a < b);
}

fn add_mod(a: u32, b: u32, modulus: u32) -> u32 {
    return subtract_mod(a, modulus - b, modulus);
}

// For a modulus less than 2^15 short of 2^32: each 2^32 is worth that shortfall.
fn fold_mod(value: U64, modulus: u32) -> u32 {
    let shortfall = 0 - modulus;
    let once = add64(multiply(value.y, shortfall), U64(value.x, 0));
    let twice = once.x + once.y * shortfall;
    return twice + select(0, shortfall, twice < once.x || twice >= modulus);
}
