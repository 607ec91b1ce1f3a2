// Mirrors `Window::score`, and the sums of a short block.

// `spread` is (window * S)^2, already shifted.
fn score(range: U64, spread: U64, ratio_shift: u32) -> u32 {
    let ratio = quotient(to_float(max64(range, U64(1, 0))), square_root(to_float(max64(spread, U64(1, 0)))));
    let rounded = u32(round(f32(ratio.mantissa) * power_of_two(ratio.exponent + i32(ratio_shift))));
    return select(rounded, 0, (range.x | range.y) == 0);
}

// Sums over up to 256 samples: of the samples, then of the three products of their 12-bit halves.
// They add without carries, and the products suit the quick 24-bit multipliers of some hardware.
alias Sums = vec4<u32>;

fn sums_of(sample: u32) -> Sums {
    let high = (sample >> 12) & 0xFFF;
    let low = sample & 0xFFF;
    return Sums(sample, low * low, high * low, high * high);
}

fn squares_of(sums: Sums) -> U64 {
    return add64(add64(U64(sums.y, 0), shift_left64(U64(sums.z, 0), 13)), shift_left64(U64(sums.w, 0), 24));
}

fn score_short(window: u32, spread_shift: u32, ratio_shift: u32, range: i32, sums: Sums) -> u32 {
    let squares = squares_of(sums);
    let scaled = multiply(squares.x, window) + U64(0, squares.y * window);
    let spread = shift_right64(subtract64(scaled, multiply(sums.x, sums.x)), spread_shift);
    return score(U64(u32(range), 0), spread, ratio_shift);
}
