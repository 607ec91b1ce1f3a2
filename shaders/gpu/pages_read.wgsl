// Reads an array that spans PAGES buffers. A quad is four consecutive words.

#for p in 0..$PAGES
@group(2) @binding($p) var<storage, read> page$p: array<vec4<u32>>;
#end

fn load_quad(index: u32) -> vec4<u32> {
    #for p in 1..$PAGES
    if index / PAGE_QUADS == $p {
        return page$p[index % PAGE_QUADS];
    }
    #end
    return page0[index];
}

fn load_word(index: u32) -> u32 {
    let quad = index / 4;
    #for p in 1..$PAGES
    if quad / PAGE_QUADS == $p {
        return page$p[quad % PAGE_QUADS][index % 4];
    }
    #end
    return page0[quad][index % 4];
}
