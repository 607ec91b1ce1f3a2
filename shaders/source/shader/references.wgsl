// Well-known hashes, beside which `gputest grade` ranks others. Each takes the arguments that it is usually given.

// One step of O'Neill's 32-bit PCG generator, with its output permutation RXS-M-XS.
fn pcg(index: u32) -> u32 {
    let state = index * 747796405 + 2891336453;
    let product = (state ^ (state >> (4 + (state >> 28)))) * 277803737;
    return product ^ (product >> 22);
}

// The three vector hashes of Jarzynski and Olano (2020): a congruential step, and products between the words.
fn pcg2d(pixel: vec2<u32>) -> vec2<u32> {
    return crossed2(crossed2(pixel * 1664525 + 1013904223));
}

fn crossed2(v: vec2<u32>) -> vec2<u32> {
    let x = v.x + v.y * 1664525;
    let sums = vec2(x, v.y + x * 1664525);
    return sums ^ (sums >> vec2(16));
}

fn pcg3d(place: vec3<u32>) -> vec3<u32> {
    let v = crossed3(place * 1664525 + 1013904223);
    return crossed3(v ^ (v >> vec3(16)));
}

fn crossed3(v: vec3<u32>) -> vec3<u32> {
    let x = v.x + v.y * v.z;
    let y = v.y + v.z * x;
    return vec3(x, y, v.z + x * y);
}

fn pcg4d(place: vec4<u32>) -> vec4<u32> {
    let v = crossed4(place * 1664525 + 1013904223);
    return crossed4(v ^ (v >> vec4(16)));
}

fn crossed4(v: vec4<u32>) -> vec4<u32> {
    let x = v.x + v.y * v.w;
    let y = v.y + v.z * x;
    let z = v.z + x * y;
    return vec4(x, y, z, v.w + y * z);
}

// Collet's XXH32 of the eight bytes of a pixel, with seed 0.
fn xxhash32(pixel: vec2<u32>) -> u32 {
    let h = absorbed(absorbed(374761393 + 8, pixel.x), pixel.y);
    return folded(folded(folded(h, 15) * 2246822519, 13) * 3266489917, 16);
}

fn absorbed(state: u32, word: u32) -> u32 {
    let sum = state + word * 3266489917;
    return ((sum << 17) | (sum >> 15)) * 668265263;
}

fn folded(word: u32, shift: u32) -> u32 {
    return word ^ (word >> shift);
}

// Thomas Wang's hash with one multiplication.
fn wang(index: u32) -> u32 {
    return folded(folded((folded(index, 16) ^ 61) * 9, 4) * 0x27D4EB2D, 15);
}

// Wellons's lowbias32.
fn lowbias32(index: u32) -> u32 {
    return folded(folded(folded(index, 16) * 0x7FEB352D, 15) * 0x846CA68B, 16);
}

// Wheeler and Needham's cipher TEA, cut to 8 of its 32 cycles, with the key that renderers commonly use.
fn tea(pixel: vec2<u32>) -> vec2<u32> {
    var v = pixel;
    for (var cycle = 1u; cycle <= 8; cycle++) {
        let sum = cycle * 0x9E3779B9;
        v.x += ((v.y << 4) + 0xA341316C) ^ (v.y + sum) ^ ((v.y >> 5) + 0xC8013EA4);
        v.y += ((v.x << 4) + 0xAD90777D) ^ (v.x + sum) ^ ((v.x >> 5) + 0x7E95761E);
    }
    return v;
}

// The folklore hash that takes the fraction of a scaled sine.
fn sine(pixel: vec2<f32>) -> f32 {
    return fract(43758.5453 * sin(12.9898 * pixel.x + 78.233 * pixel.y));
}
