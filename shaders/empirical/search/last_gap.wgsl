// Finds each digit's last item. Its word in the ledger is that item's index plus one, or 0 if it has none.

var<workgroup> sh_after: array<atomic<u32>, DIVISIONS>;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) workgroup_id: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    for (var value = lane; value < DIVISIONS; value += LANES) {
        atomicStore(&sh_after[value], 0u);
    }
    workgroupBarrier();
    let items = items_of(workgroup_id);
    var done = 0u;
    for (var item = items.x + lane; item < items.y; item += LANES) {
        atomicMax(&sh_after[digit(item)], item + 1);
        done += 1;
    }
    workgroupBarrier();
    for (var value = lane; value < DIVISIONS; value += LANES) {
        atomicMax(&ledger[FOUND_SLOT + value], atomicLoad(&sh_after[value]));
    }
    finish(done);
}
