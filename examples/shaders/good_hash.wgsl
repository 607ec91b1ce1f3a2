// A good counter hash: Threefry-2x32 with 13 rounds (Salmon, Moraes, Dror and Shaw 2011).
// x and y count the calls; z, the seed, is the key.
//
//     gputest --shader examples/shaders/good_hash.wgsl --test serial --test collision --samples 2^26

fn mixed(v: vec2<u32>, turn: u32) -> vec2<u32> {
    let sum = v.x + v.y;
    return vec2(sum, ((v.y << turn) | (v.y >> (32 - turn))) ^ sum);
}

fn four_rounds(v: vec2<u32>, turns: vec4<u32>) -> vec2<u32> {
    return mixed(mixed(mixed(mixed(v, turns.x), turns.y), turns.z), turns.w);
}

fn hash(input: vec3<u32>) -> vec2<u32> {
    const EVEN = vec4<u32>(13, 15, 26, 6);
    const ODD = vec4<u32>(17, 29, 16, 24);
    let key = vec3(input.z, 0, input.z ^ 0x1BD11BDA);
    var v = input.xy + key.xy;
    v = four_rounds(v, EVEN) + key.yz + vec2(0, 1);
    v = four_rounds(v, ODD) + key.zx + vec2(0, 2);
    v = four_rounds(v, EVEN) + key.xy + vec2(0, 3);
    return mixed(v, ODD.x);
}
