// The 64-bit finaliser of Appleby's MurmurHash3. Its avalanche is good, and yet counters show through it.
//
//     gputest avalanche --shader examples/shaders/murmur3_mixer.wgsl --samples 2^12
//     gputest counters --shader examples/shaders/murmur3_mixer.wgsl

fn folded(word: u64) -> u64 {
    return word ^ (word >> 33);
}

fn hash(key: u64) -> u64 {
    return folded(folded(folded(key) * 0xFF51AFD7ED558CCDlu) * 0xC4CEB9FE1A85EC53lu);
}
