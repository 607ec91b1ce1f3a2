// The host lists the keys.

@group(1) @binding(0) var<storage, read> listed: array<U64>;

fn key_of(item: u32) -> Key {
    return Key(U128(listed[item], 0, 0), true);
}
