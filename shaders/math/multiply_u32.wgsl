// The full product in baseline WGSL, from 16-bit halves.
fn multiply(a: u32, b: u32) -> U64 {
    let a_low = a & 0xFFFF;
    let b_low = b & 0xFFFF;
    let a_high = a >> 16;
    let b_high = b >> 16;
    let first = a_high * b_low + ((a_low * b_low) >> 16);
    let second = a_low * b_high + (first & 0xFFFF);
    return U64(a * b, a_high * b_high + (first >> 16) + (second >> 16));
}
