// Wrapping integers of 64 and 128 bits, least significant word first.

alias U64 = vec2<u32>;
alias U128 = vec4<u32>;

fn add64(a: U64, b: U64) -> U64 {
    let low = a.x + b.x;
    return U64(low, a.y + b.y + u32(low < b.x));
}

fn subtract64(a: U64, b: U64) -> U64 {
    return U64(a.x - b.x, a.y - b.y - u32(a.x < b.x));
}

fn less64(a: U64, b: U64) -> bool {
    return select(a.y < b.y, a.x < b.x, a.y == b.y);
}

fn max64(a: U64, b: U64) -> U64 {
    return select(a, b, less64(a, b));
}

fn min64(a: U64, b: U64) -> U64 {
    return select(b, a, less64(a, b));
}

fn sign_extend(value: i32) -> U64 {
    return bitcast<U64>(vec2(value, value >> 31));
}

// The low word of `value >> bits`, for bits below 32.
fn word_at(value: U64, bits: u32) -> u32 {
    return (value.x >> bits) | ((value.y << 1) << (31 - bits));
}

// For bits below 32.
fn shift_right64(value: U64, bits: u32) -> U64 {
    return U64(word_at(value, bits), value.y >> bits);
}

// For bits from 1 to 31.
fn shift_left64(value: U64, bits: u32) -> U64 {
    return U64(value.x << bits, word_at(value, 32 - bits));
}

fn add128(a: U128, b: U128) -> U128 {
    let low = add64(a.xy, b.xy);
    return U128(low, add64(add64(a.zw, b.zw), U64(u32(less64(low, b.xy)), 0)));
}

fn subtract128(a: U128, b: U128) -> U128 {
    let borrow = U64(u32(less64(a.xy, b.xy)), 0);
    return U128(subtract64(a.xy, b.xy), subtract64(subtract64(a.zw, b.zw), borrow));
}

fn multiply128(a: U128, b: u32) -> U128 {
    let even = U128(multiply(a.x, b), multiply(a.z, b));
    return add128(even, U128(0, multiply(a.y, b), a.w * b));
}

// For bits below 128.
fn shift_right128(value: U128, bits: u32) -> U128 {
    var moved = select(value, U128(value.zw, 0, 0), bits >= 64);
    moved = select(moved, U128(moved.yzw, 0), bits % 64 >= 32);
    return (moved >> vec4(bits % 32)) | ((U128(moved.yzw, 0) << vec4(1)) << vec4(31 - bits % 32));
}

// a * b + c + d, which always fits: one step of a long multiplication.
fn multiply_add(a: u32, b: u32, c: u32, d: u32) -> U64 {
    return add64(add64(multiply(a, b), U64(c, 0)), U64(d, 0));
}

fn multiply64(a: U64, b: U64) -> U64 {
    return multiply(a.x, b.x) + U64(0, a.x * b.y + a.y * b.x);
}

fn multiply64_wide(a: U64, b: U64) -> U128 {
    return add128(multiply128(U128(a, 0, 0), b.x), U128(0, multiply128(U128(a, 0, 0), b.y).xyz));
}
