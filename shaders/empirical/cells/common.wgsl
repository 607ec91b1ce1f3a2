// What the kernels that count cells share.

// Neighbouring lanes take neighbouring items.
fn item_index(workgroup_id: vec3<u32>, lane: u32, turn: u32) -> u32 {
    return (group_index(workgroup_id) * ITEMS_PER_LANE + turn) * WORKGROUP + lane;
}

fn less128(a: U128, b: U128) -> bool {
    return select(less64(a.zw, b.zw), less64(a.xy, b.xy), all(a.zw == b.zw));
}

// A key is stored in KEY_WORDS words. The driver drops all arithmetic on the words that are always zero.
#if $KEY_WORDS-1
alias Key = vec$KEY_WORDS<u32>;
#else
alias Key = u32;
#end

fn widened(key: Key) -> U128 {
    #if $KEY_WORDS-1
    #if $KEY_WORDS-2
    return key;
    #else
    return U128(key, 0, 0);
    #end
    #else
    return U128(key, 0, 0, 0);
    #end
}

fn narrowed(value: U128) -> Key {
    #if $KEY_WORDS-1
    #if $KEY_WORDS-2
    return value;
    #else
    return value.xy;
    #end
    #else
    return value.x;
    #end
}

// A permutation of the words.
fn scrambled(word: u32) -> u32 {
    var x = (word ^ (word >> 16)) * 0x7FEB352D;
    x = (x ^ (x >> 15)) * 0x846CA68B;
    return x ^ (x >> 16);
}

// A permutation of the keys, so it makes no false repeat. It spreads their leading word evenly, however they crowd.
fn mixed(key: U128) -> U128 {
    var result = key;
    var leading = scrambled(key[KEY_WORDS - 1]);
    #for w in 0..$KEY_WORDS-1
    leading = scrambled(leading + key[$w]);
    #end
    result[KEY_WORDS - 1] = leading;
    return result;
}
