// Mirrors `Window`: a block's score, and the sums of a short block.

fn window_bits(window: u32) -> u32 {
    return firstLeadingBit(window - 1) + 1;
}

fn spread_shift(window: u32) -> u32 {
    return 2 * (max(window_bits(window), 3) - 3);
}

fn ratio_shift(window: u32) -> u32 {
    return min(23 + (window_bits(window) + 1) / 2, 32) - spread_shift(window) / 2;
}

// `spread` is (window * S)^2, already shifted.
fn score(window: u32, range: U64, spread: U64) -> u32 {
    // A range of zero is taken as one here, and scores zero below.
    let is_flat = (range.x | range.y) == 0;
    let root = square_root(to_float(U64(spread.x | u32((spread.x | spread.y) == 0), spread.y)));
    let ratio = quotient(to_float(U64(range.x | u32(is_flat), range.y)), root);
    let rounded = u32(round(f32(ratio.mantissa) * power_of_two(ratio.exponent + i32(ratio_shift(window)))));
    return select(rounded, 0, is_flat);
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

fn score_short(window: u32, range: i32, sum: u32, squares: U64) -> u32 {
    let scaled = multiply(squares.x, window) + U64(0, squares.y * window);
    let spread = shift_right64(subtract64(scaled, multiply(sum, sum)), spread_shift(window));
    return score(window, U64(u32(range), 0), spread);
}

// A peak and a trough that any height replaces.
const NO_EXTREMES = vec2(-0x7FFFFFFFi, 0x7FFFFFFFi);

// The peak and the trough, with one more height taken in.
fn widened(extremes: vec2<i32>, height: u32) -> vec2<i32> {
    return vec2(max(extremes.x, bitcast<i32>(height)), min(extremes.y, bitcast<i32>(height)));
}
