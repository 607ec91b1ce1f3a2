// A bad counter hash: one multiplication and a shift. Its outputs look mixed, but neighbours differ
// by nearly the same amount.
//
//     gputest --shader examples/shaders/bad_hash.wgsl --test serial --samples 2^20

fn hash(x: u32) -> u32 {
    let product = x * 0x9E3779B9;
    return product ^ (product >> 16);
}
