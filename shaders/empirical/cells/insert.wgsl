// Inserts keys into a table by linear probing. Whole keys are compared, so a hash never makes a
// false repeat. Only a ticket is exchanged atomically; `Table::admit` says how that is enough.

#if $HAS_BITMAP
// A bit for each cell of the range. Only a cell's later points go to the table.
@group(1) @binding(1) var<storage, read_write> bitmap: array<atomic<u32>>;
#end

var<private> claimed: u32;
var<private> marked: u32;
var<private> homeless: u32;

fn scrambled(word: u32) -> u32 {
    var x = (word ^ (word >> 16)) * 0x7FEB352D;
    x = (x ^ (x >> 15)) * 0x846CA68B;
    return x ^ (x >> 16);
}

// Two hashes: one picks the slice and the other the home.
fn hashes_of(key: U128) -> vec2<u32> {
    var hashes = vec2(0x9E3779B9u, 0x7F4A7C15u);
    #for w in 0..$KEY_WORDS
    hashes.x = scrambled(hashes.x ^ key[$w]) + hashes.y;
    hashes.y = scrambled(hashes.y + key[$w] + hashes.x);
    #end
    return hashes;
}

fn insert(item: u32, key: U128, home: u32) {
    let tickets = dispatch.params.tickets;
    var slot = home;
    // A claim that fails for no reason is tried again, so there are passes to spare.
    for (var passes = 0u; passes < 2 * PROBES && slot < home + PROBES; passes++) {
        let holder = claim3(slot * RECORD_WORDS, tickets + 1 + item);
        if holder == tickets + 1 + item {
            #for w in 0..$KEY_WORDS
            write3(slot * RECORD_WORDS + KEY_AT + $w, key[$w]);
            #end
            claimed += 1;
            return;
        }
        if holder != 0 {
            var held: U128;
            if holder > tickets {
                held = key_of(holder - tickets - 1).value;
            } else {
                held = key_in(slot);
            }
            if all(held == key) {
                add_hits(slot, 1);
                return;
            }
            slot += 1;
        }
    }
    homeless += 1;
}

fn take(item: u32, key: U128) {
    #if $ORDERED
    if is_in_range(key.xy) {
        insert(item, key, ordered_home(key.xy));
    }
    #else
    let hashes = hashes_of(key);
    #if $HAS_BITMAP
    if !is_in_range(key.xy) {
        return;
    }
    let offset = offset_in_range(key.xy);
    let bit = 1u << (offset.x % 32);
    if (atomicOr(&bitmap[word_at(offset, 5)], bit) & bit) == 0 {
        marked += 1;
        return;
    }
    #else
    if multiply(hashes.x, dispatch.params.slices).y != dispatch.params.slice {
        return;
    }
    #end
    insert(item, key, multiply(hashes.y, dispatch.params.slots).y);
    #end
}

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    var seen = 0u;
    for (var turn = 0u; turn < ITEMS_PER_LANE; turn++) {
        let item = item_index(workgroup_id, lane, turn);
        if item < dispatch.params.items {
            let key = key_of(item);
            // Once a key is homeless the pass is lost, and probing a full table is slow.
            if key.exists && homeless == 0 {
                take(item, key.value);
            }
            seen += 1;
        }
    }
    attest(SEEN_SLOT, seen);
    attest(CLAIMED_SLOT, claimed);
    #if $HAS_BITMAP
    attest(MARKED_SLOT, marked);
    #end
    if homeless > 0 {
        attest(HOMELESS_SLOT, homeless);
    }
}
