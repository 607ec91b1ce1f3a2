// Writes an array that spans PAGES buffers, by quads (four consecutive words) or by single words.

#if $BY_QUADS
alias Item = vec4<u32>;
const PAGE_ITEMS = PAGE_QUADS;
#else
alias Item = u32;
const PAGE_ITEMS = 4 * PAGE_QUADS;
#end

#for p in 0..$PAGES
@group(2) @binding($p) var<storage, read_write> page$p: array<Item>;
#end

fn store_item(index: u32, item: Item) {
    #for p in 1..$PAGES
    if index / PAGE_ITEMS == $p {
        page$p[index % PAGE_ITEMS] = item;
        return;
    }
    #end
    page0[index] = item;
}
