// The full product where the adapter has 64-bit integers. Drivers make it two instructions.
fn multiply(a: u32, b: u32) -> U64 {
    return U64(a * b, u32((u64(a) * u64(b)) >> 32));
}
